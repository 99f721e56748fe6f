import { renameSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parseTarget } from '../../../src/http/target.js';
import { listObjects } from '../../../src/origin/list.js';
import { openOrigin } from '../../../src/origin/open.js';
import { parseOrigin } from '../../../src/origin/spec.js';
import { makeFolder, noise } from '../../support/basics.js';
import { askOrigin } from '../../support/origin.js';

const latin1 = (text) => Buffer.from(text, 'latin1');

async function folderOf(files) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  const origin = await openOrigin(parseOrigin(folder.path), { timeoutMs: 20_000 });
  function deploy(content, time) {
    utimesSync(folder.write('next', content), time, time);
    renameSync(join(folder.path, 'next'), join(folder.path, 'file'));
  }
  return { ...folder, deploy, ask: (url, headers, method) => askOrigin(origin, url, { headers, method }) };
}

it.each([
  ['a.html', '<meta charset="iso-8859-15">\xa4', 'text/html'],
  ['b.html', '<meta http-equiv=Content-Type content="text/html; charset=shift_jis">', 'text/html'],
  ['c.html', '<meta charset=UTF-8>\xe2\x82\xac', 'text/html; charset=utf-8'],
  ['d.css', '@charset "iso-8859-15";', 'text/css'],
  ['e.txt', 'caf\xe9 au lait', 'text/plain'],
  ['f.txt', '<meta charset="iso-8859-15"> caf\xc3\xa9', 'text/plain; charset=utf-8'],
])('gives %s, which holds %j, the type %s', async (name, text, type) => {
  const { ask } = await folderOf({ [name]: latin1(text) });
  for (const answer of [await ask(`/${name}`), await ask(`/${name}`, { range: 'bytes=3-' }, 'HEAD')])
    expect(answer.headers['content-type']).toBe(type);
});

describe('a name that is not UTF-8', () => {
  it('is served and listed under its escapes', async () => {
    const { path, ask } = await folderOf({});
    const names = { 'caf\xe9.txt': '/caf%E9.txt', '\xc3\xa5\xff 5%.txt': '/%C3%A5%FF%205%25.txt' };
    for (const [name, url] of Object.entries(names)) writeFileSync(latin1(`${path}/${name}`), url);
    for (const url of Object.values(names)) expect(String((await ask(url)).body)).toBe(url);
    const listed = [];
    for await (const { key } of listObjects(parseOrigin(path), { compress: true })) listed.push(key);
    expect(listed.sort()).toEqual(Object.values(names).map((url) => parseTarget(url).key));
  });

  it('hides no step out of the root, and no dotfile', async () => {
    expect(parseTarget('/%2e%2e%2f%E9')).toBeUndefined();
    const { path, ask } = await folderOf({});
    writeFileSync(latin1(`${path}/.\xe9`), 'secret');
    expect((await ask('/%2e%E9')).status).toBe(404);
  });
});

describe('a file that is replaced by one of equal size and time', () => {
  const one = noise(600_000);
  const other = Buffer.from(one).fill(0, 400_000, 400_002);

  it.each([1, 1e9])('at %i s is confirmed by no validator of the old one', async (time) => {
    const { ask, deploy } = await folderOf({});
    deploy(one, time);
    const { etag, 'last-modified': date = new Date(time * 1000).toUTCString() } = (await ask('/file')).headers;
    deploy(other, time);
    const resuming = [etag, date].map((validator) => ({ range: 'bytes=5-', 'if-range': validator }));
    for (const headers of [{ 'if-none-match': etag }, { 'if-modified-since': date }, ...resuming]) {
      const { status, body } = await ask('/file', headers);
      expect([status, body.equals(other)]).toEqual([200, true]);
    }
  });

  it('has one ETag on all replicas, whenever each was copied', async () => {
    const [first, second] = [await folderOf({}), await folderOf({})];
    first.deploy(one, 1e9);
    second.deploy(one, 1.5e9);
    expect((await second.ask('/file', { 'if-none-match': (await first.ask('/file')).headers.etag })).status).toBe(304);
  });

  it('is told by samples when it is too large to read whole', async () => {
    const { ask, write } = await folderOf({});
    const tags = new Set();
    for (const start of ['one', 'two', 'one']) {
      const file = write('file', start);
      truncateSync(file, 1e9);
      utimesSync(file, 1, 1);
      await new Promise((resolve) => setTimeout(resolve, 25));
      tags.add((await ask('/file', {}, 'HEAD')).headers.etag);
    }
    expect(tags.size).toBe(2);
  });
});
