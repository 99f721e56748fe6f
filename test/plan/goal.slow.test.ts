import { describe, expect, it, onTestFinished } from 'vitest';
import { runAudit } from '../audit/run.js';
import { startMiddleware } from '../node/support.js';
import { request, sampler, startScheduler } from '../scheduler/support.js';
import { startApp } from '../support/app.js';
import { makeFolder } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { planJson, runPlan, TWELVE_SIZES } from '../support/plan.js';
import { startServe } from '../support/serve.js';
import { prose } from '../support/site.js';
import { untilTestEnds } from '../support/until.js';
import { equalPages, png, startWebsite, styledSite, websiteFiles } from '../support/website.js';

const TWELVE = TWELVE_SIZES.map((size, at) => ({ key: `/${10 + at}.bin`, size, weight: 1 }));

function folderOf(files) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  return folder;
}

const catalogOf = (rows) => folderOf().write('catalog.csv', rows.map(({ key, size }) => `${key},${size}\n`).join(''));

describe('plan', () => {
  it('exits with 1 below the floor, and gives the floor and its cause', async () => {
    const { code, stdout } = await runPlan([folderOf(websiteFiles(12)).path, '--max-guess', '10%', '--json']);
    const { goal, headline, level } = JSON.parse(stdout);
    expect([code, level]).toEqual([1, 'poor']);
    expect(goal).toMatchObject({ met: false, floor: { scenario: 'browsing', cause: 'request-length' } });
    expect(goal.floor.alone).toContain('/index.html');
    expect(headline.guessProbability).toBeLessThanOrEqual(goal.floor.guessProbability + 0.021);
  });

  it('recommends a limit that can be met where every setting is poor, and says why none does better', async () => {
    const pages = Array.from({ length: 12 }, (_, at) => `${'p'.repeat(at < 6 ? 1 : at)}${10 + at}.html`);
    const links = pages.map((name) => `<a href="/${name}">a page</a>`).join('');
    const site = folderOf(Object.fromEntries(pages.map((name, at) => [name, links + prose(3000 + 200 * at)])));
    const { recommendation, headline, warnings } = await planJson([site.path]);
    expect([recommendation.maxGuess, headline.poor]).toEqual([expect.any(Number), true]);
    expect(warnings.join()).toContain('The cause is the length of each URL');
    const again = await runPlan([site.path, ...recommendation.command.split(' ').slice(4), '--json']);
    expect([again.code, JSON.parse(again.stdout).headline]).toEqual([0, headline]);
  });

  it('is not green where a goal is missed, even if nothing is named', async () => {
    const { stdout } = await runPlan([catalogOf(TWELVE), '--max-guess', '1%', '--json']);
    expect(JSON.parse(stdout)).toMatchObject({ level: 'partial', named: { count: 0 }, goal: { met: false } });
  });

  it('recommends for a site a command that is not poor, and under which serve agrees', async () => {
    const site = folderOf(equalPages((index) => prose(1_000 * 1.5 ** index)));
    const { recommendation, headline } = await planJson([site.path, '--position', 'cdn']);
    expect([recommendation.maxGuess, headline.poor]).toEqual([expect.any(Number), false]);
    expect(recommendation.command).toContain('--position cdn');
    const status = await (await untilTestEnds(startServe(recommendation.command.split(' ').slice(2)))).status();
    expect(status).toMatchObject({ goal: { met: true }, headline: { poor: false } });
    expect(status.headline.guessProbability).toBeCloseTo(headline.guessProbability, 1);
  });

  it('states the cost that serve does on HTTP/2, where TLS fills each record', async () => {
    const [site, tls] = [folderOf(websiteFiles(6)), makeSecrets()];
    onTestFinished(tls.remove);
    const flags = ['--budget', '20%', '--http2', '--cover-requests', ...tls.flags];
    const { cost } = await planJson([site.path, ...flags]);
    const status = await (await untilTestEnds(startServe(['--origin', site.path, ...flags]))).status();
    expect(cost.arrivalMultiplier).toBeCloseTo(status.evaluations.gzip.observation.cost.arrivalMultiplier, 2);
  });

  it('counts the images that --inline-images preloads as its cost, also where it only advises the flag', async () => {
    const files = { ...styledSite(), 'own.png': png(9), 'docs/extra.html': `<img src="/own.png">${prose(7_000)}` };
    const [site, flags] = [folderOf(files), ['--max-guess', '100%', '--tls']];
    const [apart, inlined] = await Promise.all(
      [[], ['--inline-images']].map((more) => planJson([site.path, ...flags, ...more])),
    );
    expect(inlined.cost.arrivalMultiplier).toBeGreaterThan(apart.cost.arrivalMultiplier + 0.4);
    const [advice] = (await planJson([site.path, '--budget', '0.1%', '--tls'])).advice;
    expect(advice).toMatchObject({ inlineImages: true, isEstimate: true });
    expect(advice.cost.arrivalMultiplier).toBeGreaterThan(apart.cost.arrivalMultiplier + 0.4);
  });

  it('says where the factor leaves a budget unspent', async () => {
    const { cost, notes, warnings } = await planJson([catalogOf(TWELVE), '--budget', '90%']);
    expect(cost.unspent).toEqual({ budget: 0.9, spent: expect.closeTo(cost.multiplier - 1), maxFactor: 2 });
    expect([...notes, ...warnings].join()).toContain('--max-factor');
  });

  it("says where the request's length undoes a crowd", async () => {
    const rows = TWELVE.map((row, at) => ({ ...row, key: `/${'n'.repeat(at + 1)}` }));
    const { undoneCrowd, headline } = await planJson([catalogOf(rows), '--crowd', '4']);
    expect([undoneCrowd, headline.poor]).toEqual([{ size: 4, short: 12, alone: 12 }, true]);
  });
});

it('the plugin and the middleware solve for maxGuess', async () => {
  const options = { catalog: TWELVE, maxGuess: '25%' };
  const [app, pad] = [await startApp(options, () => {}), await startMiddleware(options)];
  for (const each of [app.sizeveil, pad]) {
    expect(each.status().verdict).toMatchObject({ poor: false, summary: expect.stringContaining('25.0%') });
  }
});

it('the scheduler keeps maxGuess when popularity shifts', async () => {
  const scheduler = await startScheduler({ catalog: TWELVE, settings: { maxGuess: 0.4 }, halfLifeMs: 1 });
  const { ladders } = scheduler;
  // The largest object of each crowd takes most of the requests.
  const shifted = TWELVE.map((row) => ({ ...row, weight: ladders.gzip.rungs.includes(row.size) ? 10 : 1 }));
  request(scheduler, sampler(shifted), 20_000);
  await scheduler.recompute();
  const { goal, observation } = scheduler.status().evaluations.gzip;
  expect(goal.met).toBe(true);
  expect(observation.headline.guessProbability).toBeLessThanOrEqual(0.4);
  expect(scheduler.ladders.gzip.rungs.length).toBeLessThan(ladders.gzip.rungs.length);
});

it('audit keeps its figure for visits when one page varies in size', async () => {
  const files = Object.entries(websiteFiles(12));
  const routes = Object.fromEntries(files.map(([name, body]) => [`/${name}`.replace('/index.html', '/'), body]));
  const origin = await untilTestEnds(startWebsite(routes));
  const proxy = await untilTestEnds(startServe(['--origin', origin.url, '--crawl', '--no-learn', '--crowd', '10']));
  const audit = async () => {
    const { code, stdout } = await runAudit(proxy.url, '--client', 'gzip', '--max-guess', '25%', '--json');
    return [code, JSON.parse(stdout).scenarios.arrival.guessProbability];
  };
  const [, steady] = await audit();
  const path = Object.keys(routes).find((each) => each.endsWith('-1.html'));
  const page = routes[path];
  let visits = 0;
  routes[path] = (_, response) =>
    response.setHeader('content-type', 'text/html').end(page + prose(60_000 + 30_000 * (visits++ % 5)));
  const [code, varying] = await audit();
  expect([code, steady > 0.25, varying >= steady]).toEqual([1, true, true]);
});
