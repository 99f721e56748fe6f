import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, renameSync, statSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { encodePath } from '../../../src/catalog/key.js';
import { makeFolder, noise } from '../../support/basics.js';
import { GZIP, rawGet } from '../../support/client.js';
import { unframed } from '../../support/origin.js';
import { startServe } from '../../support/serve.js';
import { prose } from '../../support/site.js';

const ODD_NAMES = [
  'a b.txt',
  'image(1).jpg',
  'libstdc++.rpm',
  '100%.txt',
  '%41.txt',
  'år.pdf',
  'a/..b/../c',
  'v1../f',
  'q?#.txt',
];
const PAGES = Object.fromEntries(
  Array.from({ length: 30 }, (_, index) => [
    `site/${index}.${['html', 'css', 'js'][index % 3]}`,
    prose(20_000 + 1_700 * index),
  ]),
);

describe('a folder origin', () => {
  let base, proxy;
  const get = (path, options) => rawGet(proxy.url + path, options);

  beforeAll(async () => {
    const served = {
      ...Object.fromEntries(ODD_NAMES.map((name) => [name, name])),
      ...PAGES,
      'docs/index.html': 'docs',
      'object.bin': noise(10_000),
      empty: '',
      '.env': 'secret',
      '.linked': 'linked',
      '.git/config': 'secret',
      '.well-known/security.txt': 'contact',
      '.well-known/.hidden': 'secret',
    };
    base = makeFolder({ 'outside.txt': 'secret', 'root-2/sibling.txt': 'secret' });
    for (const [name, content] of Object.entries(served)) base.write(`root/${name}`, content);
    const links = {
      out: '../outside.txt',
      up: '..',
      sibling: '../root-2',
      'linked.txt': '.linked',
      loop: 'loop',
      'alias.html': 'docs/index.html',
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(base.path, 'root', name));
    execFileSync('mkfifo', [join(base.path, 'root/pipe')]);
    proxy = await startServe([
      '--origin',
      join(base.path, 'root'),
      '--no-learn',
      '--cache',
      '0',
      '--cache-control',
      'max-age=60',
    ]);
  });

  afterAll(async () => {
    await proxy.stop();
    base.remove();
  });

  it('serves odd names, decoded once', async () => {
    const paths = [
      ['/image(1).jpg', 'image(1).jpg'],
      ['/libstdc++.rpm', 'libstdc++.rpm'],
      ['//a%20b.txt', 'a b.txt'],
      ['/v1.././f', 'v1../f'],
      ['/empty', ''],
    ];
    for (const name of ODD_NAMES.filter((name) => !name.includes('/../'))) paths.push([encodePath(`/${name}`), name]);
    for (const [path, text] of paths) expect([path, String((await get(path)).body)]).toEqual([path, text]);
  });

  it('serves index pages, .well-known and links that stay inside', async () => {
    for (const [path, text] of [
      ['/docs/', 'docs'],
      ['/alias.html', 'docs'],
      ['/linked.txt', 'linked'],
      ['/.well-known/security.txt', 'contact'],
    ]) {
      expect(String((await get(path, { headers: GZIP })).body)).toBe(text);
    }
    expect((await get('/docs/')).headers).toMatchObject({
      'content-type': 'text/html; charset=utf-8',
      'cache-control': 'max-age=60, no-transform',
    });
  });

  it.each([
    ...[
      '/.env',
      '/%2eenv',
      '/.linked',
      '/.git/config',
      '/.well-known/.hidden',
      '/out',
      '/up/outside.txt',
      '/sibling/sibling.txt',
    ].map((path) => [path, 404]),
    ...['/loop', '/pipe', '/site/', '/object.bin/', `/${'x'.repeat(5_000)}`].map((path) => [path, 404]),
    ...[
      '/../outside.txt',
      '/%2e%2e/outside.txt',
      '/docs/..%2f..%2foutside.txt',
      '/..%5coutside.txt',
      '/a%00',
      '/100%.txt',
    ].map((path) => [path, 400]),
  ])('answers %.40s with a padded %i', async (path, status) => {
    const response = await get(path, { headers: GZIP });
    expect([response.status, response.headLength, response.headers['content-encoding']]).toEqual([
      status,
      (await get('/object.bin', { headers: GZIP })).headLength,
      'gzip',
    ]);
    expect(String(response.body)).not.toContain('secret');
  });

  it('lists just what it serves', async () => {
    expect((await proxy.status()).evaluations.identity.objects).toBe(ODD_NAMES.length + Object.keys(PAGES).length + 6);
  });

  it('redirects a folder to its slash, with the query once and never to another host', async () => {
    expect(await get('/docs?a=b')).toMatchObject({ status: 301, headers: { location: '/docs/?a=b' } });
    expect(new URL((await get('//docs')).headers.location, proxy.url).href).toBe(`${proxy.url}//docs/`);
  });

  it('refuses writes', async () => {
    expect(await get('/object.bin', { method: 'PUT', body: 'x' })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, HEAD' },
    });
  });

  it.each([GZIP, {}])('answers HEAD as GET, and revalidates, for %j', async (headers) => {
    for (const path of ['/object.bin', '/site/0.html']) {
      const [whole, head] = [await get(path, { headers }), await get(path, { headers, method: 'HEAD' })];
      expect(unframed(head)).toEqual(unframed(whole));
      expect([head.headers['content-length'], head.headLength]).toEqual([String(whole.wire.length), whole.headLength]);
      expect((await get(path, { headers: { ...headers, 'if-none-match': whole.headers.etag } })).status).toBe(304);
    }
  });

  it('sends a site at about c times its gzipped size, on the rungs solved for that size', async () => {
    const before = (await proxy.metrics()).sizeveil_grid_responses_total;
    let [sent, gzipped] = [0, 0];
    for (const [name, text] of Object.entries(PAGES)) {
      const response = await get(`/${name}`, { headers: GZIP });
      expect(response.body.equals(text)).toBe(true);
      sent += response.wire.length;
      gzipped += gzipSync(text).length;
    }
    expect(sent / gzipped).toBeLessThan(1.1);
    expect((await proxy.metrics()).sizeveil_grid_responses_total).toBe(before);
  });

  it('sends the same bytes after a restart with nothing stored', async () => {
    const second = await startServe(['--origin', join(base.path, 'root'), '--cache-control', 'max-age=60']);
    onTestFinished(() => second.stop());
    for (const path of ['/object.bin', '/site/7.css']) {
      const [one, other] = await Promise.all([proxy, second].map(({ url }) => rawGet(url + path, { headers: GZIP })));
      expect([other.wire, other.headers.etag]).toEqual([one.wire, one.headers.etag]);
    }
  });

  const getLarge = async () => (await once(http.get(`${proxy.url}/large.bin`, { agent: false }), 'response'))[0];

  async function startLargeDownload() {
    const file = base.write('root/large.bin', '');
    truncateSync(file, 100e6);
    return { file, response: await getLarge() };
  }

  it('cuts a download whose file is rewritten meanwhile', async () => {
    const { file, response } = await startLargeDownload();
    writeFileSync(file, 'new', { flag: 'r+' });
    await expect(once(response.resume(), 'end')).rejects.toThrow('aborted');
  });

  it('serves a whole version of a file that is replaced by renaming', async () => {
    const versions = [noise(3_000), noise(4_000)];
    const replace = (version) => renameSync(base.write('upload', version), join(base.path, 'root/renamed.bin'));
    replace(versions[0]);
    for (let round = 0; round < 150; round++) {
      const pending = Array.from({ length: 8 }, () => rawGet(`${proxy.url}/renamed.bin`));
      await sleep(round % 5);
      replace(versions[round % 2]);
      for (const { body } of await Promise.all(pending))
        expect(versions.some((bytes) => bytes.equals(body))).toBe(true);
    }
  });

  it.each(process.platform === 'linux' ? ['/proc'] : [])(
    'closes the files of clients that vanish, as %s shows',
    async () => {
      const descriptors = `/proc/${proxy.pid}/fd`;
      const isLarge = (name) => statSync(join(descriptors, name), { throwIfNoEntry: false })?.size === 100e6;
      const openFiles = () => readdirSync(descriptors).filter(isLarge).length;
      const first = await startLargeDownload();
      const others = await Promise.all(Array.from({ length: 19 }, getLarge));
      expect(openFiles()).toBe(20);
      for (const response of [first.response, ...others]) response.destroy();
      await vi.waitUntil(() => openFiles() === 0, { timeout: 10_000 });
    },
  );

  it('logs no path and no address of a client', () => {
    expect(proxy.output()).not.toMatch(/object\.bin|large\.bin|outside|remoteAddress/);
  });
});
