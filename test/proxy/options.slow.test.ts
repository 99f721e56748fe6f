import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { writeVisits } from '../../src/visits/visits-file.js';
import { eventually, makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const sizeOf = (index) => Math.round(20_000 * 1.3 ** index);
const playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n0.ts\n#EXTINF:4,\n1.ts\n#EXT-X-ENDLIST\n`;
const links = range(8).map((index) => `<a href="/${index < 5 ? 'wiki' : 'edit'}/${index}.html">a</a>`);
const PAGES = ['index.html', ...range(8).map((index) => `${index < 5 ? 'wiki' : 'edit'}/${index}.html`)];

const folder = makeFolder({
  ...Object.fromEntries(range(8).map((index) => [`files/${index}.bin`, noise(sizeOf(index))])),
  ...Object.fromEntries(PAGES.map((name) => [`pages/${name}`, `<!doctype html>${links.join('')}`])),
  ...Object.fromEntries(PAGES.map((_, index) => [`pages/${index}.bin`, noise(sizeOf(index))])),
  ...{ 'video/a/list.m3u8': playlist, 'video/a/0.ts': noise(40_000), 'video/a/1.ts': noise(90_000) },
  ...{ 'video/b/list.m3u8': playlist, 'video/b/0.ts': noise(70_000), 'video/b/1.ts': noise(50_000) },
  'targets.txt': '/7.bin\n',
  'sequences.txt': '/0.bin /1.bin\n/0.bin /2.bin\n',
});
const at = (name) => `${folder.path}/${name}`;

describe("an option that one site sets takes effect there alone, in every worker's responses:", () => {
  const published = [];
  let proxy, app, hook;
  let edition = 'first';

  const get = (host, path) => rawGet(proxy.url + path, { headers: { host, ...GZIP } });
  const admin = (host, route, method) =>
    fetch(`${proxy.adminUrl}${route}${route.includes('?') ? '&' : '?'}site=${host}`, { method });
  const statusOf = (host) =>
    eventually(async () => {
      const status = await (await admin(host, '/status')).json();
      return status.scenarios && status;
    }, `the figures of ${host}`);
  /** Each request has a connection of its own, and the workers take turns. */
  async function lengthsOf(host, paths) {
    const lengths = [];
    for (const path of paths) for (let turn = 0; turn < 2; turn++) lengths.push((await get(host, path)).total);
    return lengths;
  }
  const largestCrowdOf = (lengths, length) => lengths.filter((each) => each === length).length / 2;
  const FILES = range(8).map((index) => `/${index}.bin`);

  beforeAll(async () => {
    app = await startOrigin(({ url }, response) =>
      response
        .setHeader('cache-control', url === '/news' ? 'max-age=600' : 'no-cache')
        .end(url.includes('?') ? 'some results' : edition),
    );
    hook = await startOrigin(async (request, response) => {
      published.push(JSON.parse(Buffer.concat(await request.toArray())));
      response.end();
    });
    const visits = PAGES.map((name, index) => ({
      path: `/${name}`,
      arrival: [`/${name}`, `/${index}.bin`].map((path) => ({ path, status: 200 })),
    }));
    await writeVisits(at('visits.json'), visits);
    const sites = Object.entries({
      files: { origin: at('files') },
      guess: { origin: at('files'), 'max-guess': '30%', 'on-publish': hook.url, interval: '2s' },
      targets: { origin: at('files'), 'max-guess': '50%', targets: at('targets.txt') },
      sequences: { origin: at('files'), sequences: at('sequences.txt') },
      video: { origin: at('video'), 'video-crowd': 2 },
      pages: { origin: at('pages') },
      include: { origin: at('pages'), include: ['/wiki/*'] },
      exclude: { origin: at('pages'), exclude: ['/wiki/0*', '/wiki/1*'] },
      visits: { origin: at('pages'), visits: at('visits.json') },
      cover: { origin: at('pages'), position: 'cdn', 'cover-requests': true },
      app: { origin: app.url },
      queries: { origin: app.url, 'learn-queries': true },
    }).map(([hosts, own]) => ({ hosts, ...own }));
    const config = folder.write('sites.yaml', JSON.stringify({ workers: 2, cache: '8MiB', sites }));
    proxy = await startServe(['--config', config]);
  });
  afterAll(async () => (await Promise.all([proxy?.stop(), app.stop(), hook.stop()]), folder.remove()));

  it('max-guess', async () => {
    expect(new Set(await lengthsOf('files', FILES)).size).toBe(8);
    expect(new Set(await lengthsOf('guess', FILES)).size).toBe(2);
    expect(await statusOf('guess')).toMatchObject({ goal: { met: true }, headline: { guessProbability: 0.25 } });
  });

  it('targets', async () => {
    const lengths = await lengthsOf('targets', FILES);
    expect(largestCrowdOf(lengths, lengths.at(-1))).toBeGreaterThanOrEqual(2);
    expect(new Set(lengths).size).toBeLessThanOrEqual(4);
  });

  it('sequences', async () => {
    expect((await statusOf('files')).scenarios.sequence).toBeUndefined();
    expect((await statusOf('sequences')).scenarios.sequence).toMatchObject({ guessProbability: 1 });
  });

  it('video-crowd', async () => {
    const paths = (title) => [`/${title}/0.ts`, `/${title}/1.ts`];
    expect(await lengthsOf('video', paths('a'))).toEqual(await lengthsOf('video', paths('b')));
    expect((await get('video', '/a/0.ts')).body.equals(noise(40_000))).toBe(true);
  });

  it('include and exclude', async () => {
    const pagesOf = async (host) => (await statusOf(host)).visits.pages;
    expect(await Promise.all(['pages', 'include', 'exclude'].map(pagesOf))).toEqual([9, 5, 7]);
  });

  it('visits', async () => {
    const guessOf = async (host) => (await statusOf(host)).scenarios.arrival.guessProbability;
    expect(await guessOf('pages')).toBeLessThan(0.5);
    expect(await guessOf('visits')).toBeGreaterThan(0.9);
  });

  it('cover-requests, in the cdn position', async () => {
    const [page, cover] = [await get('cover', '/'), await get('cover', '/.cover')];
    expect([page.headers.link, page.headers['set-cookie']]).toEqual([expect.stringContaining('</.cover>'), undefined]);
    expect([cover.status, cover.headers['set-cookie'][0]]).toEqual([204, expect.stringMatching(/^sv_cover=/)]);
    expect([(await get('pages', '/')).headers.link, (await get('pages', '/.cover')).status]).toEqual([undefined, 404]);
  });

  it('learn-queries', async () => {
    const catalogOf = async (host) => {
      await lengthsOf(host, ['/find', '/find']);
      await admin(host, '/recompute', 'POST');
      await lengthsOf(host, Array(3).fill('/find?search=typed'));
      await admin(host, '/recompute', 'POST');
      return (await admin(host, '/catalog.csv')).text();
    };
    const [digested, kept] = await Promise.all(['app', 'queries'].map(catalogOf));
    expect(kept).toContain(encodeURIComponent('?search=typed'));
    expect([digested.includes('/find%3F'), digested.includes('typed')]).toEqual([true, false]);
  });

  it('on-publish', async () => {
    await eventually(() => published.length > 0, 'the POST');
    expect(published[0]).toMatchObject({ site: 'guess', version: 1 });
    expect((await fetch(proxy.adminUrl + published[0].changes)).status).toBe(200);
  });

  it('a purge', async () => {
    async function editionsOf(host) {
      const editions = new Set();
      for (let turn = 0; turn < 4; turn++) editions.add(String((await get(host, '/news')).body));
      return [...editions];
    }
    for (const host of ['app', 'queries']) await editionsOf(host);
    edition = 'second';
    expect((await admin('app', '/purge?key=/news', 'POST')).status).toBe(200);
    expect([await editionsOf('app'), await editionsOf('queries')]).toEqual([['second'], ['first']]);
  });
});
