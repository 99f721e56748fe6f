import { expect, it } from 'vitest';
import { readPlanInput } from '../../src/cli/plan-input.js';
import { wireLength } from '../../src/wire/length.js';
import { scratch } from '../scheduler/support.js';
import { noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { logLine } from '../support/logs.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const PAGE = '<a href="a.bin">a</a> <a href="b.bin">b</a>';
const BODIES = { '/app/': Buffer.from(PAGE), '/app/a.bin': noise(10_000), '/app/b.bin': noise(10_900) };

const startSite = () =>
  untilTestEnds(
    startOrigin(({ url }, response) => {
      const type = url.endsWith('/') ? 'text/html' : 'application/octet-stream';
      response.writeHead(url in BODIES ? 200 : 404, { 'content-type': type }).end(BODIES[url]);
    }),
  );

it("takes sizes from a crawl, and popularity from logs whose paths have the site's prefix", async () => {
  const { url } = await startSite();
  const lines = ['/app/a.bin', '/app/a.bin', '/app/b.bin'].map((path) => logLine.combined({ path, size: 7 }));
  const logs = [scratch().write('access.log', lines.join('\n'))];
  const { catalog, serve } = await readPlanInput(`${url}/app`, { compress: true, logs });
  const rows = Object.fromEntries(catalog.keys.map((key, row) => [key, [catalog.sizes[row], catalog.weights[row]]]));
  expect(rows).toEqual({ '/': [PAGE.length, 0.5], '/a.bin': [10_000, 2], '/b.bin': [10_900, 1] });
  expect(serve.crawl).toBe(true);
});

it('names a listing in the serve command, and serve pads by it', async () => {
  const { url } = await startSite();
  const listing = scratch().write('du.txt', '10000\tapp/a.bin\n10900\tapp/b.bin\n24996\tapp\n');
  const { serve } = await readPlanInput(listing, { compress: true });
  const proxy = await untilTestEnds(startServe(['--origin', `${url}/app`, '--catalog', serve.catalog]));
  expect((await rawGet(`${proxy.url}/a.bin`, { headers: GZIP })).wire.length).toBe(wireLength(10_900));
});

it.each([
  [{ logHost: ['site.example'] }, '--log-host chooses among the requests in --logs'],
  [{ inlineImages: true }, '--inline-images reads the pages'],
])('refuses %j beside a catalog file', async (flags, cause) => {
  await expect(readPlanInput(scratch().write('a.csv', '/a,1'), { compress: true, ...flags })).rejects.toThrow(cause);
});
