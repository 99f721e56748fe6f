import { rmSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { parseOrigin } from '../../src/origin/spec.js';
import { Sources } from '../../src/scheduler/solving/sources.js';
import { writeVisits } from '../../src/visits/visits-file.js';
import { untilTestEnds } from '../support/until.js';
import { CRAWL, startWebsite, websiteFiles } from '../support/website.js';
import { optionsWith, scratch } from '../scheduler/support.js';

const PATHS = Array.from({ length: 30 }, (_, index) => `/${index}`);
const SITEMAP = `<urlset>${PATHS.map((path) => `<url><loc>http://a${path}</loc></url>`).join('')}</urlset>`;

function readerOf(origin, options = {}) {
  const sources = new Sources(optionsWith({ origin: parseOrigin(origin), crawl: CRAWL, ...options }));
  return ({ listedAt = 0, ...run } = {}) =>
    sources.read(
      async () => listedAt,
      () => false,
      run,
    );
}

it('gives crawls a twentieth of the time, unless an operator asks', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const pass = (minutes) => vi.setSystemTime(Date.now() + minutes * 60_000);
  let crawls = 0;
  const slow = (_, response) => (crawls++, pass(5), response.end('a'));
  const read = readerOf((await untilTestEnds(startWebsite({ '/': slow }))).url);
  await read();
  pass(94);
  expect([(await read()).stated.keys, crawls]).toEqual([['/'], 1]);
  pass(2);
  await read();
  expect(crawls).toBe(2);
  await read({ asked: true });
  expect(crawls).toBe(3);
});

it('warns of a listing that collapses, until it recovers', async () => {
  const routes = { '/sitemap.xml': SITEMAP, '*': 'a' };
  const read = readerOf((await untilTestEnds(startWebsite(routes))).url);
  const collapse = async (sitemap) => (
    (routes['/sitemap.xml'] = sitemap),
    (await read({ asked: true })).warnings.collapse
  );
  expect([await collapse(SITEMAP), await collapse({ status: 500 })]).toEqual([undefined, undefined]);
  for (let round = 0; round < 2; round++) expect(await collapse({ status: 404 })).toMatch('fell from 31 objects to 1');
  expect(await collapse(SITEMAP)).toBeUndefined();
});

it('knows a collapse after a restart', async () => {
  const stored = { listedAt: Date.now(), storedCount: async () => 31 };
  const site = await untilTestEnds(startWebsite({ '/sitemap.xml': { status: 500 }, '*': 'a' }));
  await expect(readerOf(site.url)(stored)).rejects.toThrow(/found 1 of 31 objects.*sitemap.*answered 500/);
  expect((await readerOf(scratch({ a: 'a' }).path)(stored)).warnings.collapse).toMatch('fell from 31 objects to 1');
});

it('reads the visits again at each run, and keeps the last good ones', async () => {
  const visits = `${scratch().path}/visits.json`;
  const read = readerOf(scratch({ ...websiteFiles(6), 'a.json': '1', 'b.json': '22' }).path, { visits });
  const frontLoads = ({ site }) => site.pages.find(({ path }) => path === '/').apart.loads.map(({ key }) => key);
  for (const path of ['/a.json', '/b.json']) {
    await writeVisits(visits, [
      {
        path: '/',
        arrival: [
          { path: '/', status: 200 },
          { path, status: 200 },
        ],
      },
    ]);
    expect(frontLoads(await read())).toEqual([path]);
  }
  rmSync(visits);
  const reading = await read();
  expect([frontLoads(reading), reading.warnings.visits]).toEqual([
    ['/b.json'],
    expect.stringContaining('last good content'),
  ]);
});

it.each(['folder', 'crawl'])('finds the titles of a %s', async (kind) => {
  const files = {
    'index.html': '<script>player.loadSource("v/master.m3u8")</script>',
    'v/master.m3u8': '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlow.m3u8\n',
    'v/low.m3u8': '#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n0.ts\n#EXTINF:4,\n1.ts\n#EXT-X-ENDLIST\n',
    'v/0.ts': Buffer.alloc(200_000),
    'v/1.ts': Buffer.alloc(3_000),
  };
  const routes = Object.fromEntries(
    Object.entries(files).map(([name, body]) => [`/${name.replace('index.html', '')}`, body]),
  );
  const read = readerOf(kind === 'folder' ? scratch(files).path : (await untilTestEnds(startWebsite(routes))).url);
  const segments = [
    { key: '/v/0.ts', size: 200_000 },
    { key: '/v/1.ts', size: 3_000 },
  ];
  for (let round = 0; round < 2; round++) {
    expect((await read()).video).toMatchObject({
      titles: [{ key: '/v/master.m3u8', tracks: [{ segments }] }],
      warnings: [],
    });
  }
});
