import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { noise } from '../support/basics.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { equalPages, startWebsite } from '../support/website.js';
import { auditJson, makeSite, runAudit } from './run.js';

const oneLine = (text) => text.replace(/\s+/g, ' ');

describe("audit's verdict", () => {
  /** 12 pages from 3 to 35 KB, each a quarter larger than the last. */
  function siteOf(names) {
    const links = names.map((name) => `<a href="${name}">.</a>`).join('');
    const pageOf = (index) => `${links}<p>${noise(40_000, index).toString('base64')}`.slice(0, 3_000 * 1.25 ** index);
    return makeSite(Object.fromEntries(names.map((name, index) => [name, pageOf(index)])));
  }
  /** The paths of `site` have one length, in characters and under HPACK. Those of `uneven` have twelve. */
  let site, uneven, crowded;
  const serveSite = ({ root, tlsFlags }, ...flags) =>
    startServe(['--origin', root, '--no-learn', ...tlsFlags, ...flags]);
  const serve = (...flags) => serveSite(site, ...flags);
  const audit = async ({ url }, ...flags) => {
    const { code, stdout, stderr } = await runAudit(url, '--insecure', '--repeats', '2', ...flags);
    return { code, text: oneLine(stdout + stderr), stdout };
  };

  beforeAll(async () => {
    site = siteOf([...'aceiost012'].map((letter) => `a${letter}.html`).concat('ca.html', 'ea.html'));
    uneven = siteOf(['index.html', ...Array.from({ length: 11 }, (_, index) => `${'X'.repeat(index + 1)}.html`)]);
    crowded = await serve('--crowd', '4');
  });
  afterAll(async () => {
    await crowded?.stop();
    site.remove();
    uneven.remove();
  });

  it('comes first, and names a command where the defaults hide nothing', async () => {
    const { code, text } = await audit(await untilTestEnds(serve()), '--catalog', site.catalog);
    expect(text).toMatch(/^An observer .*? names the right object in 100% of requests \(100% without padding\)/);
    expect(text).toMatch(/Warning: Protection is poor.*`--crowd 4` in place of/);
    expect(text).toContain('To judge visits, leave out --catalog');
    expect(code).toBe(0);
  });

  it('confirms the crowd that the command promised, and fails a larger one', async () => {
    const kept = await audit(crowded, '--catalog', site.catalog, '--crowd', '4', '--max-guess', '25%');
    expect(kept.text).toContain('Passed: every object is in a crowd of 4 or more; within --max-guess 25%.');
    expect(kept.text).not.toMatch(/Warning|Less is leaked/);
    expect(kept.code).toBe(0);

    const short = await auditJson(crowded.url, site.catalog, '--insecure', '--repeats', '2', '--crowd', '5');
    expect(short.gzip.crowd).toMatchObject({ smallest: 4, shortObjects: 12 });
    expect(short.reasons).toContain("the identity client's smallest crowd is 4, under --crowd 5");
    expect(short.code).toBe(1);
  });

  it('fails past --max-guess, and explains a figure below the best possible for another limit', async () => {
    const flags = ['--catalog', site.catalog, '--client', 'gzip', '--max-guess', '20%'];
    expect((await audit(crowded, ...flags)).text).not.toContain('Best possible');
    const { code, text } = await audit(crowded, ...flags, '--max-factor', '1.1');
    expect(text).toContain('Failed: an observer names the right object in 25.0% of requests, over --max-guess 20%');
    expect(text).toContain('Less is leaked than "Best possible", because');
    expect(code).toBe(1);
  });

  it('crawls with no catalog, and leads with the visits that the lengths of their paths give away', async () => {
    const { code, text } = await audit(await untilTestEnds(serveSite(uneven, '--crowd', '4')), '--max-guess', '50%');
    expect(text).toMatch(
      /^An observer .*? names \d+(\.\d)?% of the pages that readers arrive at \(100% without padding\)/,
    );
    expect(text).toMatch(
      /Warning: .*`--.*--cover-requests` in place of.*the length of the URL.*Failed: .*readers arrive at/,
    );
    expect(text).toMatch(/but keep `--inline-images`.*Pages that no link or sitemap names/);
    expect(text).toMatch(/more bytes on arrival, and .* Clients without gzip download [\d.]+% more/);
    expect(code).toBe(1);
  });

  it('counts the gain of its advice from what it measured', async () => {
    const proxy = await untilTestEnds(serveSite(site, '--crowd', '2'));
    const { headline, advice } = JSON.parse((await audit(proxy, '--json', '--catalog', site.catalog)).stdout);
    expect(headline.guessProbability).toBeCloseTo(0.5);
    expect(advice[0].gain.from).toBe(headline.guessProbability);
  });

  it('sees that requests are covered, and agrees with the server', async () => {
    const covered = await untilTestEnds(serveSite(uneven, '--crowd', '4', '--cover-requests', '--http2'));
    const { visits, clients, cost } = JSON.parse((await audit(covered, '--json', '--crowd', '4')).stdout);
    expect(visits).toMatchObject({ pages: 12, coverRequests: true, poor: false });
    expect(visits.guessProbability).toBeCloseTo(0.25, 1);
    // These pages load nothing, so an arrival differs from the mean file only by the head that it would have had anyway.
    expect(cost.arrivalMultiplier).toBeLessThan(cost.wholeMultiplier);
    expect(cost.arrivalMultiplier).toBeGreaterThan(0.95 * cost.wholeMultiplier);
    expect(clients.map(({ leakage }) => leakage.crowd.smallest)).toEqual([4, 4]);
  });

  it('fails a site no less when the size of one page varies', async () => {
    const pages = equalPages((index) => `<img src="/${'X'.repeat(index + 1)}.png">`);
    const routes = Object.fromEntries(Object.entries(pages).map(([name, page]) => [`/${name}`, page]));
    Object.assign(routes, { '/': pages['index.html'], '/robots.txt': '', '/sitemap.xml': '', '*': 'image' });
    const origin = await untilTestEnds(startWebsite(routes));
    const flags = ['--origin', origin.url, '--crawl', '--no-learn', '--crowd', '12', '--cover-requests'];
    const proxy = await untilTestEnds(startServe([...flags, ...site.tlsFlags]));
    const verdict = async () =>
      JSON.parse((await audit(proxy, '--json', '--client', 'gzip', '--max-guess', '50%')).stdout);
    const steady = await verdict();
    let asked = 0;
    routes['/docs/aa.html'] = (_, response) =>
      response.writeHead(200, { 'content-type': 'text/html' }).end(noise(9_000 * ++asked).toString('hex'));
    const varying = await verdict();
    expect([steady.passed, varying.passed]).toEqual([false, false]);
    for (const name of ['arrival', 'next-page', 'browsing']) {
      expect(varying.scenarios[name].guessProbability).toBeGreaterThan(steady.scenarios[name].guessProbability - 0.01);
    }
    expect(varying.reasons.join()).toContain('over --max-guess');
  });

  it('says how to get a browser that is not there', async () => {
    const { code, text } = await audit(crowded, '--browser', '--browser-path', '/no/such/chromium');
    expect([code, text]).toEqual([1, expect.stringMatching(/^error: .*\/no\/such\/chromium/)]);
  });

  it('says why a crawl finds nothing', async () => {
    const { code, text } = await audit(
      await untilTestEnds(startOrigin((_, response) => response.writeHead(404).end())),
    );
    expect([code, text]).toEqual([1, expect.stringMatching(/^error: cannot crawl .* answered 404.*--catalog/)]);
    expect((await runAudit(crowded.url)).stderr).toMatch(/certificate.*--ca FILE/s);
  });
});
