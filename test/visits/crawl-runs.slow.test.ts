import { expect, it, onTestFinished } from 'vitest';
import { eventually, makeFolder } from '../support/basics.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { startWebsite } from '../support/website.js';

const PATHS = Array.from({ length: 30 }, (_, index) => `/${index}`);
const SITEMAP = `<urlset>${PATHS.map((path) => `<url><loc>http://a${path}</loc></url>`).join('')}</urlset>`;

it('crawls at once for POST /recompute, though the last crawl was slow', async () => {
  let crawls = 0;
  const slow = (_, response) => void setTimeout(() => response.writeHead(404).end(), 1_100);
  const origin = await untilTestEnds(
    startWebsite({ '/sitemap.xml': (...both) => (crawls++, slow(...both)), '*': 'a' }),
  );
  const proxy = await untilTestEnds(startServe(['--origin', origin.url, '--crawl']));
  await proxy.recompute();
  const before = crawls;
  await proxy.recompute();
  expect(crawls).toBe(before + 1);
});

it('keeps its scheme where the sitemap fails after a restart', async () => {
  const state = makeFolder();
  onTestFinished(state.remove);
  const routes = { '/sitemap.xml': SITEMAP, '*': 'a' };
  const origin = await untilTestEnds(startWebsite(routes));
  const args = ['--origin', origin.url, '--crawl', '--state-dir', state.path];
  const first = await untilTestEnds(startServe(args));
  const { version } = await first.recompute();
  await first.stop();

  routes['/sitemap.xml'] = { status: 500 };
  const second = await untilTestEnds(startServe(args));
  await eventually(async () => /found 1 of 31 objects/.test((await second.status()).warnings), 'the warning');
  expect(await second.recompute()).toMatchObject({ published: false, version });
});
