import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { catalogFromLogs } from '../../../src/catalog/files/logs/logged-objects.js';
import { weighByLogs } from '../../../src/catalog/files/popularity.js';
import { catalogOf } from '../../../src/catalog/files/read-catalog.js';
import { makeFolder } from '../../support/basics.js';
import { CLOUDFRONT_HEAD, logLine } from '../../support/logs.js';

const folder = makeFolder();
afterAll(folder.remove);

const catalog = (...keys) => catalogOf(keys.map((key) => ({ key, size: 7, weight: 99 })));
const combinedLog = (...requests) => folder.write('access.log', requests.map(logLine.combined).join('\n'));

describe('logs beside a catalog', () => {
  test('give its weights, from a folder of all three formats, and leave its sizes alone', async () => {
    const request = { path: '/a%20b' };
    folder.write(
      'logs/access.log',
      `${logLine.combined(request)}\r\nnonsense\r\n${logLine.combined({ path: '/gone' })}`,
    );
    folder.write('logs/2026/cf.gz', gzipSync([...CLOUDFRONT_HEAD, logLine.cloudFront(request)].join('\n')));
    folder.write(
      'logs/2026/s3',
      Buffer.concat([request, { path: '/c' }].map((one) => gzipSync(`${logLine.s3(one)}\n`))),
    );
    const progress = [];
    const onProgress = (done, total) => progress.push(done / total);
    const result = await weighByLogs(catalog('/a b', '/c'), [`${folder.path}/logs`], { onProgress });
    expect([...result.catalog.weights]).toEqual([3, 1]);
    expect([...result.catalog.sizes]).toEqual([7, 7]);
    expect(result.logs).toEqual({
      files: 3,
      lines: 8,
      requests: 5,
      unmatched: 1,
      unrequested: 0,
      unreadable: 1,
      firstUnreadable: { file: `${folder.path}/logs/access.log`, line: 2 },
      hosts: [{ host: 'bucket', requests: 2 }],
    });
    expect(progress.at(-1)).toBe(1);
  });

  test('match a query where the catalog has it, else the path, and a folder by its index page', async () => {
    const log = combinedLog(
      { path: '/i', query: 'w=1' },
      { path: '/i', query: 'utm=x' },
      { path: '/i' },
      { path: '/d/' },
    );
    const result = await weighByLogs(catalog('/i?w=1', '/i', '/d/index.html'), [log]);
    expect([...result.catalog.weights]).toEqual([1, 2, 1]);
  });

  test("match keys under a bucket's prefix", async () => {
    const log = folder.write(
      's3.log',
      ['/site/a', '/site/a', '/other/a'].map((path) => logLine.s3({ path })).join('\n'),
    );
    const result = await weighByLogs(catalog('/a'), [log], { prefix: 'site/' });
    expect([result.catalog.weights[0], result.logs.unmatched]).toEqual([2, 1]);
  });

  test('leave unrequested objects a weight, together that of the objects requested once', async () => {
    const log = combinedLog({ path: '/a' }, { path: '/a' }, { path: '/b' });
    const result = await weighByLogs(catalog('/a', '/b', '/c', '/d', '/e', '/f'), [log]);
    expect([...result.catalog.weights]).toEqual([2, 1, 0.25, 0.25, 0.25, 0.25]);
    expect(result.logs.unrequested).toBe(4);
  });

  test('count megabytes of zeros, as a crash leaves, as one unreadable line', async () => {
    const line = logLine.combined({ path: '/a' });
    const log = folder.write('crashed.log', `${'\0'.repeat(3 << 20)}\n${line}\n`);
    expect((await weighByLogs(catalog('/a'), [log])).logs).toMatchObject({ lines: 2, unreadable: 1, requests: 1 });
  });

  test('are read from a pipe', async () => {
    const pipe = `${folder.path}/pipe`;
    execFileSync('mkfifo', [pipe]);
    const written = writeFile(pipe, gzipSync(logLine.combined({ path: '/a' })));
    const [result] = await Promise.all([weighByLogs(catalog('/a'), [pipe]), written]);
    expect(result.logs.requests).toBe(1);
  });

  test('are refused when they say nothing of it', async () => {
    const weigh = (file) => weighByLogs(catalog('/a'), [file]);
    await expect(weigh(combinedLog({ path: '/static/a' }))).rejects.toThrow('like "/static/a", the catalog like "/a"');
    await expect(weigh(folder.write('x.json', '{}\n{}'))).rejects.toThrow('2 of 2 lines are not in the combined');
    await expect(weigh(combinedLog({ path: '/a', status: 404 }))).rejects.toThrow('no successful GET');
    await expect(weigh(`${folder.path}/none.log`)).rejects.toThrow('none.log: there is no such file');
  });
});

test('logs alone give each object its largest whole size', async () => {
  const log = combinedLog(
    { path: '/a', size: 900 },
    { path: '/a', size: 20 },
    { path: '/a', size: 5000, status: 206 },
    { path: '/video', status: 206 },
  );
  const { catalog, logs } = await catalogFromLogs([log]);
  expect([catalog.keys, [...catalog.sizes], [...catalog.weights]]).toEqual([['/a'], [900], [3]]);
  expect(logs.unmatched).toBe(1);
});

describe('a log of several hosts', () => {
  const lines = [
    ['/a', 'One.example'],
    ['/a', 'one.example:443'],
    ['/b', 'www.one.example'],
    ['/a', 'two.example'],
  ];
  const log = folder.write('hosts.log', lines.map(([path, host]) => logLine.cloudflare({ path, host })).join('\n'));
  const weigh = (hosts, files = [log]) => weighByLogs(catalog('/a', '/b'), files, { hosts });

  test('is merged with a warning that names them', async () => {
    const { catalog, warnings } = await weigh(undefined);
    expect([...catalog.weights]).toEqual([3, 1]);
    expect(warnings).toEqual([
      expect.stringMatching(/several hosts.*one.example \(2 requests\).*two.example.*--log-host/),
    ]);
  });

  test('gives only the chosen ones', async () => {
    const { catalog, warnings } = await weigh(['https://one.example/', 'www.one.example']);
    expect([[...catalog.weights], warnings]).toEqual([[2, 1], []]);
  });

  test('says when the choice cannot be made', async () => {
    const hostless = combinedLog({ path: '/a' });
    await expect(weigh(['three.example'])).rejects.toThrow('no successful GET for three.example, but for one.example');
    await expect(weigh(['one.example'], [hostless])).rejects.toThrow('do not name the host');
    expect((await weigh(['one.example'], [log, hostless])).warnings).toEqual([
      expect.stringContaining('no host for 1 request'),
    ]);
  });
});

test.each([
  ['above', ['/var/www/a', '/var/www/b/c'], '', '/b/c', ['/a', '/b/c']],
  ['below', ['/a', '/b/c'], '/www/static', '/static/b/c', ['/static/a', '/static/b/c']],
  ['at', ['/img/a', '/img/b'], '/www', '/img/b', ['/img/a', '/img/b']],
])("a listing made %s the site's top gets the paths of the logs", async (where, keys, root, path, expected) => {
  const result = await weighByLogs(catalog(...keys), [combinedLog({ path })], { root });
  expect([result.catalog.keys, [...result.catalog.weights]]).toEqual([expected, [0.5, 1]]);
  expect(result.warnings).toHaveLength(where === 'at' ? 0 : 1);
});
