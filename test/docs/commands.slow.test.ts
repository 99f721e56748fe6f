import { readFileSync } from 'node:fs';
import { describe, it, onTestFinished } from 'vitest';
import { HANDBOOK } from '../../scripts/programs.js';
import { freePort, makeFolder, noise } from '../support/basics.js';
import { lacks } from '../support/programs.js';
import { PEBBLE_PROGRAMS, startPebble } from '../support/programs/pebble.js';
import { prose } from '../support/site.js';
import { untilTestEnds } from '../support/until.js';
import { startWebsite } from '../support/website.js';
import { startReader } from './reader.js';

// Other guides are followed where their servers already run: the buckets in test/origin/s3, the deployments and the
// purge of a front in test/deploy, and the library in test/node.

/** Anagrams have one length in a request, so that padding can hide them. */
const NAMES = ['debt', 'detb', 'dbet', 'dbte', 'visa', 'vias', 'vsia', 'vais'];
/** What a browser finds is the subject of test/audit. Here it only has to start. */
const A_FEW_PAGES = '--browser --browser-pages 2 --crawl-pages 6 --client gzip';

const range = (length) => Array.from({ length }, (_, index) => index);
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [folder + name, content]));

function siteOf(pathOf) {
  const start = `<!doctype html><link rel="icon" href="data:,">${NAMES.map((name) => `<a href="${pathOf(name)}">.</a>`)}`;
  const pages = NAMES.map((name, index) => [pathOf(name), start + prose(6_000 + 300 * index)]);
  return { '/index.html': start + prose(5_000), ...Object.fromEntries(pages) };
}

const SITE = siteOf((name) => `/help/${name}.html`);
const logOf = (paths) =>
  paths.map((path) => `127.0.0.1 - - [01/Jan/2026:00:00:00 +0000] "GET ${path} HTTP/1.1" 200 1000 "-" "-"\n`).join('');
const FILES = { ...under('public', SITE), 'access.log': logOf(Object.keys(SITE)) };

async function appWith(routes) {
  const { url } = await untilTestEnds(startWebsite({ ...routes, '/': routes['/index.html'] }));
  return { 'http://127.0.0.1:8000': url, 'http://127.0.0.1:3000': url };
}

describe.skipIf(lacks('openssl', 'curl', 'chromium'))('the commands of', { timeout: 300_000 }, () => {
  it('the README, and of the pages on schemes, plans, catalogs and audits, succeed', async () => {
    const reader = await startReader({ files: FILES, edits: { '--browser': A_FEW_PAGES } });
    await reader.follow('README.md');
    for (const page of ['choosing-a-scheme', 'catalogs', 'plan', 'audit']) await reader.follow(`docs/${page}.md`);
  });

  it.skipIf(lacks('python3', HANDBOOK, ...PEBBLE_PROGRAMS))(
    'the tutorial succeed, up to a certificate by ACME',
    async () => {
      const pebble = await untilTestEnds(startPebble());
      const trust = makeFolder();
      onTestFinished(trust.remove);
      const roots = trust.write('roots.pem', `${readFileSync(pebble.env.NODE_EXTRA_CA_CERTS)}${pebble.roots[0]}`);
      const reader = await startReader({
        env: { ...pebble.env, NODE_EXTRA_CA_CERTS: roots, SIZEVEIL_ACME_DIRECTORY: pebble.flags[1] },
        edits: {
          // The first audit holds the whole handbook to its limit. The other two only have to work.
          'cert.pem --browser': `cert.pem ${A_FEW_PAGES}`,
          'example.org --max-guess 38%': 'example.org --crawl-pages 6 --client gzip',
          8000: await freePort(),
          'http-port: 80': `http-port: ${pebble.httpPort}`,
          'domain: example.org': 'domain: localhost',
        },
      });
      await reader.follow('docs/tutorial.md');
    },
  );

  it('the recipes succeed', async () => {
    const packages = range(8).map((index) => [`/pool/${index}.deb`, noise(20_000 + 100 * index)]);
    const tiles = range(25).map((index) => [`/5/${index % 5}/${Math.floor(index / 5)}.png`, noise(3_000 + 10 * index)]);
    const files = {
      ...under('public', SITE),
      ...under('.vitepress/dist', SITE),
      ...under('mirror', Object.fromEntries(packages)),
      ...under('tiles', Object.fromEntries(tiles)),
      'access.log': logOf(packages.map(([path]) => path)),
    };
    const reader = await startReader({ files, edits: await appWith(siteOf((name) => `/index.php/${name}`)) });
    await reader.follow('docs/recipes.md');
  });

  it('the guides to video, caching and fronts succeed', async () => {
    const titles = range(4).flatMap((title) => {
      const segments = range(3).map((at) => [`/${title}/${at}.ts`, noise(9_000 + 700 * title + 90 * at)]);
      const list = segments.map(([path]) => `#EXTINF:4,\n${path}\n`).join('');
      return [...segments, [`/${title}/a.m3u8`, `#EXTM3U\n#EXT-X-TARGETDURATION:4\n${list}#EXT-X-ENDLIST\n`]];
    });
    const files = { ...FILES, ...under('videos', Object.fromEntries(titles)) };
    const reader = await startReader({ files, edits: await appWith(SITE) });
    await reader.follow('docs/video.md');
    await reader.follow('docs/caching.md', { edits: { '-d 10': '-a 64' } });
    const edits = { 'https://example.org': 'http://127.0.0.1:8080' };
    await reader.follow('docs/fronts.md', { edits, except: /varnish-purge|--on-publish/ });
  });
});
