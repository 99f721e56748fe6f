import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Browsing } from '../../src/observer/guessing/browsing.js';
import { observe } from '../../src/observer/observe.js';
import { seededRandom } from '../support/basics.js';
import { AT_EDGE, websiteOf } from './subjects.js';

const STEPS = 5;
const JUMP = 0.15;

/** Lists every walk, and for each thing that can be seen takes the likeliest page at each step. */
function byBruteForce(pages, lookOf) {
  const total = pages.reduce((sum, { weight }) => sum + weight, 0);
  const share = (page) => pages[page].weight / total;
  const chance = (from, to) => {
    const { links } = pages[from];
    return links.length === 0 ? share(to) : JUMP * share(to) + (links.includes(to) ? (1 - JUMP) / links.length : 0);
  };
  const bySight = new Map();
  const extend = (walk, mass) => {
    if (walk.length < STEPS) {
      for (const page of pages.keys())
        extend([...walk, page], mass * (walk.length ? chance(walk.at(-1), page) : share(page)));
      return;
    }
    const sight = walk.map((page, step) => lookOf(pages[page], step)).join();
    if (!bySight.has(sight))
      bySight.set(
        sight,
        walk.map(() => pages.map(() => 0)),
      );
    walk.forEach((page, step) => (bySight.get(sight)[step][page] += mass));
  };
  extend([], 1);
  return [...bySight.values()].flat().reduce((sum, masses) => sum + Math.max(...masses) / STEPS, 0);
}

const sites = fc
  .array(
    fc.record({
      weight: fc.integer({ min: 1, max: 5 }),
      size: fc.constantFrom(1_000, 2_000),
      requestLength: fc.constantFrom(10, 11),
      links: fc.uniqueArray(fc.nat(4), { maxLength: 3 }),
    }),
    { minLength: 2, maxLength: 5 },
  )
  .map((pages) =>
    pages.map((page, at) => ({
      ...page,
      key: `/${at}`,
      links: page.links.filter((to) => to !== at && to < pages.length),
    })),
  );

const browsingOf = (pages, deployment) =>
  observe(websiteOf(pages), deployment, { lengthOf: ({ size }) => size }).scenarios.browsing;

it('equals brute force on small sites', () => {
  const property = fc.property(sites, (pages) => {
    const { guessProbability, blindGuessProbability } = browsingOf(pages, AT_EDGE);
    expect(guessProbability).toBeCloseTo(
      byBruteForce(pages, ({ size, requestLength }) => `${size} ${requestLength}`),
      9,
    );
    expect(blindGuessProbability).toBeCloseTo(
      byBruteForce(pages, () => ''),
      9,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it('shows the length of the first path alone under the cover', () => {
  const property = fc.property(sites, (pages) => {
    const expected = byBruteForce(pages, ({ size, requestLength }, step) => `${size} ${step === 0 && requestLength}`);
    // The shortest and the longest of 256 covers still show a path's length.
    const gain = browsingOf(pages, { ...AT_EDGE, coverRequests: true }).guessProbability - expected;
    expect(gain).toBeGreaterThan(-1e-9);
    expect(gain).toBeLessThan(0.01);
  });
  fc.assert(property, { seed: 2, numRuns: 25 });
});

it('samples walks as the model has them, for sites that are too large to list', () => {
  const browsing = new Browsing(Float64Array.of(0.5, 0.3, 0.2), [[1], [], [0, 1]]);
  const random = seededRandom(1);
  const walks = Array.from({ length: 20_000 }, () => browsing.walk(random));
  const shareOf = (from, to) => {
    const started = walks.filter((walk) => walk[0] === from);
    return started.filter((walk) => walk[1] === to).length / started.length;
  };
  const expected = [0.85 + 0.15 * 0.3, 0.15 * 0.2, 0.5, 0.425 + 0.15 * 0.5];
  [shareOf(0, 1), shareOf(0, 2), shareOf(1, 0), shareOf(2, 0)].forEach((share, at) =>
    expect(Math.abs(share - expected[at])).toBeLessThan(0.02),
  );
});
