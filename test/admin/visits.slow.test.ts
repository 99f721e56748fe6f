import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { rungsOf, startScheduler } from '../scheduler/support.js';
import { makeFolder, noise } from '../support/basics.js';
import { startOrigin } from '../support/origin.js';
import { planJson, runPlan } from '../support/plan.js';
import { startServe } from '../support/serve.js';

/** Twelve pages of one size, which the lengths of their paths and their own images tell apart. */
const names = Array.from({ length: 12 }, (_, at) => `${'x'.repeat(at + 1)}.html`);
const pageOf = (at) =>
  `<!doctype html><a href="${names[(at + 1) % 12]}">on</a><img src="${at}.png"><p>${noise(9000, at).toString('base64')}`;
const PNG = Buffer.from('89504e470d0a1a0a', 'hex');
const files = Object.fromEntries(
  names.flatMap((name, at) => [
    [name, pageOf(at)],
    [`${at}.png`, Buffer.concat([PNG, noise(at < 6 ? 100 : 400, at)])],
  ]),
);
const folder = makeFolder(files);
afterAll(folder.remove);

async function serve(args) {
  const proxy = await startServe(args);
  onTestFinished(() => proxy.stop());
  return proxy;
}

describe('a website whose objects are hidden but whose visits are not', () => {
  it('has plan lead with visits, list the pages with reasons, and name the flags with their gain', async () => {
    const output = (await runPlan([folder.path])).stdout.replace(/\s+/g, ' ');
    expect(output).toMatch(/^An observer .*? names 100% of the pages that readers arrive at \(100% without padding\)/);
    expect(output).toMatch(/12 of 12 pages are named with certainty on arrival, by size and the length of the URL/);
    expect(output).toMatch(
      /Warning: Protection is poor.*--cover-requests --inline-images.*Most exposed pages.*the length of the URL.*timing/,
    );
    const [bare, both] = [
      await planJson([folder.path]),
      await planJson([folder.path, '--cover-requests', '--inline-images']),
    ];
    expect([bare.verdict.poor, bare.visits]).toMatchObject([false, { pages: 12, poor: true }]);
    expect(both.visits).toMatchObject({
      poor: false,
      guessProbability: expect.closeTo(bare.visits.recommended.guessProbability, 1),
    });
    expect(both.recommendation.command).toMatch(/--cover-requests --inline-images$/);
  });

  it('has serve warn, and after the command that it names warn only of what no padding hides', async () => {
    const proxy = await serve(['--origin', folder.path]);
    const { verdict, visits, warnings } = await proxy.status();
    expect([verdict.poor, visits.pages]).toEqual([true, 12]);
    expect(proxy.output()).toContain(verdict.summary);
    await proxy.recompute();
    const page = await (await fetch(proxy.adminUrl)).text();
    expect(page).toMatch(/Poorly protected.*readers arrive at[^]*<svg class="curve"[^]*Most exposed pages[^]*<details/);
    expect(page.match(/(?<=data-scenario=")[\w-]+/g)).toEqual(['object', 'arrival', 'next-page', 'browsing']);

    const mended = await serve(/`sizeveil serve ([^`]+)`/.exec(warnings[0])[1].split(' '));
    const promised = Number(/To lower .*? to about ([\d.]+)%/.exec(warnings[0])[1]) / 100;
    expect(await mended.status()).toMatchObject({
      warnings: [expect.stringMatching(/cannot be reached.*The cause is the length of each URL/)],
      headline: { guessProbability: expect.closeTo(promised, 1) },
      visits: { poor: false },
    });
  });
});

describe('a crawl', () => {
  const crawl = { maxPages: 100, maxBytes: 1e7, maxTimeMs: 30_000, connections: 2, obeyRobots: true };

  it('lists an HTTP origin, beside what the catalog file and traffic know', async () => {
    const origin = await startOrigin(({ url }, response) => {
      const body = url === '/' ? pageOf(11) : files[url.slice(1)];
      response
        .writeHead(body ? 200 : 404, { 'content-type': url.endsWith('.png') ? 'image/png' : 'text/html' })
        .end(body);
    });
    onTestFinished(origin.stop);
    const catalog = [{ key: '/unlinked.zip', size: 500_000 }];
    const scheduler = await startScheduler({ origin: { kind: 'http', url: origin.url }, crawl, catalog });
    expect(scheduler.status().evaluations.gzip).toMatchObject({ objects: 26, visits: { pages: 13 } });
    expect(rungsOf(scheduler)).toContain(500_000);
    for (let count = 0; count < 2; count++) scheduler.observe('/api/list', '', 77_000, 77_000);
    await scheduler.recompute();
    expect(await scheduler.find('/api/list')).toMatchObject({ size: 77_000 });
  });

  it('that fails is not hidden by /readyz', async () => {
    const origin = await startOrigin((_, response) => response.writeHead(403).end());
    onTestFinished(origin.stop);
    const proxy = await serve(['--origin', origin.url, '--crawl']);
    expect(await (await fetch(`${proxy.adminUrl}/readyz`)).text()).toMatch(/cannot be listed, so no scheme is solved/);
    expect((await proxy.status()).warnings).toEqual([
      expect.stringMatching(/^The site cannot be crawled, so no scheme is solved.*403/),
    ]);
  });
});
