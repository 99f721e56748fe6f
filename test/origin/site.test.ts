import { mkdirSync, renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { originOptionsOf, originSpecOf } from '../../src/config/groups/origin.js';
import { loadServeConfig } from '../../src/config/sources.js';
import { Disk } from '../../src/origin/folder/disk.js';
import { folderOrigin } from '../../src/origin/folder/folder.js';
import { listObjects } from '../../src/origin/list.js';
import { openOrigin } from '../../src/origin/open.js';
import { originIdentity, parseOrigin } from '../../src/origin/spec.js';
import { HTTP1_HEAD } from '../../src/wire/heads/head.js';
import { CLI, makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { askOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { prose } from '../support/site.js';

const SVG = `<svg xmlns="http://www.w3.org/2000/svg"><!-- ${prose(3_000)} --></svg>`;
const FILES = {
  'index.html': 'home',
  '404.html': 'sorry',
  'about.html': 'about',
  'v1.2.html': 'notes',
  'blog.html': 'blog',
  'blog/post.html': 'post',
  'docs.html': 'old docs',
  'docs/index.html': 'docs',
  'a.svgz': gzipSync(SVG),
  'plain.svgz': SVG,
  'slides.pptx': noise(2_000),
  'large.bin': noise(700_000),
  '.env': 'secret',
};

const configOf = (flags) => loadServeConfig(flags, {}, () => {});
function open(flags, warn) {
  const config = configOf(flags);
  return openOrigin(originSpecOf(config), { ...originOptionsOf(config), warn });
}
async function listed(root) {
  const objects = {};
  for await (const { key, ...sizes } of listObjects({ kind: 'folder', root }, { compress: true })) objects[key] = sizes;
  return objects;
}

let folder, site;
beforeAll(async () => {
  folder = makeFolder(FILES);
  site = await open({ origin: folder.path, cacheControl: 'max-age=60' });
});
afterAll(() => folder.remove());

describe('a folder as a static host', () => {
  it.each([
    ['/about', 200, 'about', '/about.html', '/about'],
    ['/v1.2', 200, 'notes', '/v1.2.html', '/v1.2'],
    ['/blog', 200, 'blog', '/blog.html', '/blog'],
    ['/blog//./post', 200, 'post', '/blog/post.html', '/blog/post'],
    ['/docs', 301, '301 Moved Permanently\n', undefined, undefined],
    ['/docs/', 200, 'docs', '/docs/index.html', undefined],
    ['/404.html', 200, 'sorry', '/404.html', undefined],
    ['/about/', 404, 'sorry', '/404.html', '/about/index.html'],
    ['/.env', 404, 'sorry', '/404.html', '/.env'],
  ])('answers %s with %i', async (path, status, text, key, missing) => {
    const answer = await askOrigin(site, path);
    expect([answer.status, String(answer.body), answer.key, answer.missing]).toEqual([status, text, key, missing]);
  });

  it('sends its error page whole, and as nothing to keep', async () => {
    const headers = { range: 'bytes=1-2', 'if-none-match': '*' };
    for (const method of ['GET', 'HEAD']) {
      const answer = await askOrigin(site, '/gone', { method, headers });
      expect([answer.status, String(answer.body)]).toEqual([404, method === 'GET' ? 'sorry' : '']);
      expect(answer.headers).toEqual({ 'content-length': '5', 'content-type': 'text/html; charset=utf-8' });
    }
  });

  it('falls back for what it lacks, but for no dotfile', async () => {
    const app = await open({ origin: folder.path, fallback: 'index.html' });
    const answers = await Promise.all(
      ['/users/j.doe', '/users/', '/about', '/.env', '/.well-known/x'].map((path) => askOrigin(app, path)),
    );
    expect(answers.map(({ status, body }) => `${status} ${body}`).join()).toBe(
      '200 home,200 home,200 about,404 sorry,404 sorry',
    );
    const headers = { 'if-none-match': answers[0].headers.etag };
    expect(await askOrigin(app, '/users/7', { headers })).toMatchObject({ status: 304, key: '/index.html' });
  });

  it('declares the gzip of an .svgz that has it, and lists what it sends', async () => {
    expect((await askOrigin(site, '/a.svgz')).headers).toMatchObject({
      'content-encoding': 'gzip',
      'content-type': 'image/svg+xml',
    });
    expect((await askOrigin(site, '/plain.svgz')).headers['content-encoding']).toBeUndefined();
    const objects = await listed(folder.path);
    expect(objects['/a.svgz']).toEqual({ size: FILES['a.svgz'].length, version: expect.any(String) });
    expect(objects['/plain.svgz'].gzipSize).toBeLessThan(SVG.length);
  });

  it('sends no head longer than it says', async () => {
    const origin = await open({ origin: folder.path, cacheControl: 'max-age=60', responseHeader: ['A: b'] });
    const longest = HTTP1_HEAD.shortest(206, origin.longestHeaders);
    expect(longest).toBeLessThan(380);
    for (const path of [...Object.keys(FILES), 'docs', 'gone']) {
      const { status, headers } = await askOrigin(origin, `/${path}`, { headers: { range: 'bytes=1-' } });
      expect(HTTP1_HEAD.shortest(status, headers)).toBeLessThanOrEqual(longest);
    }
  });
});

describe("a folder's conditions and ranges", () => {
  const [EARLIER, LATER] = [new Date(0).toUTCString(), new Date(4e12).toUTCString()];
  it.each([
    [{ 'if-none-match': '"other", W/TAG' }, 304],
    [{ 'if-none-match': 'TAG', 'cache-control': 'no-cache' }, 304],
    [{ 'if-none-match': '"other"', 'if-modified-since': LATER }, 200],
    [{ 'if-modified-since': 'DATE' }, 304],
    [{ 'if-modified-since': EARLIER }, 200],
    [{ 'if-modified-since': 'soon' }, 200],
    [{ 'if-match': 'TAG', 'if-unmodified-since': EARLIER }, 200],
    [{ 'if-match': 'W/TAG' }, 412],
    [{ 'if-unmodified-since': EARLIER }, 412],
    [{ range: 'bytes=1-2', 'if-range': 'TAG' }, 206, 'bytes 1-2/5'],
    [{ range: 'bytes=3-99', 'if-range': 'DATE' }, 206, 'bytes 3-4/5'],
    [{ range: 'bytes=-99' }, 206, 'bytes 0-4/5'],
    [{ range: 'bytes=1-2', 'if-range': LATER }, 200],
    [{ range: 'bytes=1-2', 'if-range': 'W/TAG' }, 200],
    [{ range: 'bytes=0-1,3-4' }, 200],
    [{ range: 'bytes=5-' }, 416, 'bytes */5'],
    [{ range: 'bytes=-0' }, 416, 'bytes */5'],
  ])('%j gives %i', async (pattern, status, range) => {
    const { etag, 'last-modified': date } = (await askOrigin(site, '/about.html')).headers;
    const filled = Object.entries(pattern).map(([name, value]) => [
      name,
      value.replace('TAG', etag).replace('DATE', date),
    ]);
    const answer = await askOrigin(site, '/about.html', { headers: Object.fromEntries(filled) });
    expect([answer.status, answer.headers['content-range']]).toEqual([status, range]);
  });

  it('tell apart versions of one size and time', async () => {
    const replace = (text) => {
      utimesSync(folder.write('upload', text), 1e9, 1e9);
      renameSync(join(folder.path, 'upload'), join(folder.path, 'built.txt'));
    };
    replace('one');
    const first = await askOrigin(site, '/built.txt');
    expect(first.headers.etag).toMatch(/^"[0-9a-f]{22}"$/);
    const again = () => askOrigin(site, '/built.txt', { headers: { 'if-none-match': first.headers.etag } });
    expect(await again()).toMatchObject({ status: 304, version: first.version });
    replace('two');
    expect((await again()).version).not.toBe(first.version);
    expect(await again()).toMatchObject({ status: 200, body: Buffer.from('two') });
  });
});

describe('links in a folder', () => {
  it('are followed through the hidden folders of a Kubernetes volume, across an update', async () => {
    const volume = makeFolder({ '..v1/index.html': 'one', '..v1/css/a.css': 'a', '..v2/index.html': 'two' });
    onTestFinished(volume.remove);
    const links = { '..data': '..v1', 'index.html': '..data/index.html', css: '..data/css', '..v1/css/again': '.' };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(volume.path, name));
    const origin = await open({ origin: volume.path });
    const text = async (path) => String((await askOrigin(origin, path)).body);
    expect([await text('/'), await text('/css/a.css')]).toEqual(['one', 'a']);
    expect(Object.keys(await listed(volume.path)).sort()).toEqual(['/css/a.css', '/index.html']);
    expect((await askOrigin(origin, '/..data/index.html')).status).toBe(404);

    symlinkSync('..v2', join(volume.path, '..next'));
    renameSync(join(volume.path, '..next'), join(volume.path, '..data'));
    expect(await text('/')).toBe('two');
  });

  it('are held to the root of the moment, and a refusal names its cause once', async () => {
    const base = makeFolder({ 'one/a': 'one', 'two/a': 'two' });
    onTestFinished(base.remove);
    const current = join(base.path, 'current');
    symlinkSync('one', current);
    symlinkSync('../one/a', join(base.path, 'two/former'));
    const warnings = [];
    const origin = await open({ origin: current }, (message) => warnings.push(message));
    expect(String((await askOrigin(origin, '/a')).body)).toBe('one');
    rmSync(current);
    await expect(askOrigin(origin, '/a')).rejects.toThrow('cannot open the folder');
    symlinkSync('two', current);
    expect(String((await askOrigin(origin, '/a')).body)).toBe('two');
    for (const path of ['/former', '/former']) expect((await askOrigin(origin, path)).status).toBe(404);
    expect(warnings).toEqual([expect.stringContaining('leads out of the folder')]);
  });
});

describe('a slow disk', () => {
  it('is left to the thread pool for a while, and serves the same', async () => {
    let [time, step] = [0, 0.1];
    const disk = new Disk(() => (time += step));
    const pooled = () => disk.realpath(folder.path) instanceof Promise;
    expect(Array.from({ length: 1_000 }, pooled)).not.toContain(true);
    step = 10;
    expect(Array.from({ length: 10 }, pooled).at(-1)).toBe(true);

    const origin = await folderOrigin({ kind: 'folder', root: folder.path }, { timeoutMs: 60_000 }, disk);
    for (const name of ['large.bin', 'slides.pptx']) {
      expect((await askOrigin(origin, `/${name}`)).body.equals(FILES[name])).toBe(true);
    }
    const part = await askOrigin(origin, '/large.bin', { headers: { range: 'bytes=7-600006' } });
    expect(part.body.equals(FILES['large.bin'].subarray(7, 600_007))).toBe(true);
    expect((await askOrigin(origin, '/gone')).status).toBe(404);
    time += 60_000;
    expect(pooled()).toBe(false);
  });
});

describe("the origin's options", () => {
  it.each([
    [{ responseHeader: ['No colon'] }, "expected 'Name: value'"],
    [{ responseHeader: ['A: b\r\nC: d'] }, "expected 'Name: value'"],
    [{ responseHeader: [{ Name: 'value' }] }, 'in quotes'],
    [{ responseHeader: 'Content-Length: 1' }, 'Content-Length is set for each response'],
    [{ fallback: '../index.html' }, 'a file inside the origin'],
    [{ fallback: 'app.html' }, 'serves no file app.html'],
    [{ fallback: 'index.html', origin: 'http://127.0.0.1:1' }, 'for a folder or a bucket'],
    [{ originCa: CLI }, 'holds no PEM certificate'],
  ])('refuse %j', async (flags, message) => {
    await expect(async () => open({ origin: folder.path, ...flags })).rejects.toThrow(message);
  });

  it("name an origin's state as before, whatever its authority", () => {
    expect(originIdentity(parseOrigin('s3://b/p', { endpoint: 'https://s', region: undefined, ca: 'PEM' }))).toBe(
      '{"kind":"s3","bucket":"b","prefix":"p/","endpoint":"https://s"}',
    );
    expect(originIdentity(parseOrigin('https://a/b/', { ca: 'PEM' }))).toBe('{"kind":"http","url":"https://a/b"}');
  });
});

describe('a served site', () => {
  let proxy, config;
  beforeAll(async () => {
    mkdirSync(join(folder.path, 'empty'));
    symlinkSync('..', join(folder.path, 'up'));
    const lines = ['Access-Control-Allow-Origin: *', 'Vary: Origin', 'X-Many: 1', 'X-Many: 2'];
    config = makeFolder({ 'site.yaml': `response-header: ${JSON.stringify(lines)}` });
    proxy = await startServe(['--origin', folder.path, '--config', join(config.path, 'site.yaml')]);
  });
  afterAll(async () => {
    await proxy.stop();
    config.remove();
  });

  it.each([
    ['GET', '/about', 200],
    ['GET', '/docs', 301],
    ['GET', '/empty', 404],
    ['GET', '/%', 400],
    ['PUT', '/about', 405],
    ['OPTIONS', '/about', 204],
  ])('adds its headers to %s %s', async (method, path, status) => {
    expect(await rawGet(proxy.url + path, { method })).toMatchObject({
      status,
      headers: { 'access-control-allow-origin': '*', 'x-many': '1, 2', vary: expect.stringContaining('Origin') },
    });
  });

  it('gives a browser the SVG of an .svgz', async () => {
    for (const name of ['a', 'plain'])
      expect(String((await rawGet(`${proxy.url}/${name}.svgz`, { headers: GZIP })).body)).toBe(SVG);
  });

  it('logs why a link is refused', async () => {
    expect((await rawGet(`${proxy.url}/up`)).status).toBe(404);
    await expect.poll(proxy.output).toContain('leads out of the folder');
  });

  it('counts the pages that stand in for others', async () => {
    for (let round = 0; round < 40; round++)
      for (const path of [`/gone/${round}`, '/about']) await rawGet(proxy.url + path);
    await proxy.recompute();
    const share = async (key) => (await (await fetch(`${proxy.adminUrl}/distribution?key=${key}`)).json()).share;
    for (const key of ['/404.html', '/about.html'])
      expect(await share(key)).toBeGreaterThan(1.05 * (await share('/blog.html')));
  });
});
