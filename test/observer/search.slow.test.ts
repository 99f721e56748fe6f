import { expect, it } from 'vitest';
import { observe } from '../../src/observer/observe.js';
import { costCurve, searchScheme } from '../../src/observer/search.js';
import { leastPaddedSize, smallestSizeFor } from '../../src/scheme/ladder.js';
import { measure } from '../../src/scheme/measures/leakage.js';
import { sizeTable } from '../../src/scheme/table.js';
import { entropyOf } from '../support/observing/tap.js';
import { filesOf, randomTitles } from '../video/titles.js';
import { seededRandom } from '../support/basics.js';
import { AT_EDGE, catalogOf, randomWebsite, solvedFor, websiteOf } from './subjects.js';

const COVERED = { ...AT_EDGE, coverRequests: true };
const site = randomWebsite(80, seededRandom(1));
const search = (goal, subject = site) => searchScheme(subject, COVERED, goal);

it.each([1, 2, 3])('meets the goal, for no more than the best of many budgets costs (site %i)', (seed) => {
  const subject = randomWebsite(80, seededRandom(seed));
  const { met, ladder, observation } = search({ maxGuess: 0.4 }, subject);
  expect(met).toBe(true);
  expect(observation).toEqual(observe(subject, COVERED, { ladder }));
  expect(observation.headline.guessProbability).toBeLessThanOrEqual(0.4 + 1e-9);
  const costs = Array.from({ length: 12 }, (_, step) =>
    solvedFor(subject, { budget: 0.1 * (step + 1), maxFactor: 100 }),
  )
    .map((padding) => observe(subject, COVERED, padding))
    .flatMap(({ headline, cost }) => (headline.guessProbability <= 0.4 ? cost.multiplier : []));
  expect(costs.length).toBeGreaterThan(0);
  expect(observation.cost.multiplier).toBeLessThan(Math.min(...costs) + 0.05);
});

it('spends nothing where the goal is met already', () => {
  expect(search({ maxGuess: 1 }).observation.cost.multiplier).toBe(1);
});

it('spends nothing on a file that every page loads', () => {
  const subject = randomWebsite(80, seededRandom(1), [
    { key: '/app.js', size: 300_000, weight: 80 },
    { key: '/a.css', size: 900 },
  ]);
  const { met, ladder } = search({ maxGuess: 0.4 }, subject);
  expect([met, leastPaddedSize(ladder, 300_000), leastPaddedSize(ladder, 900)]).toEqual([true, 300_000, 900]);
});

it('spares such a file beside an unused one of its size, but not beside a page or a target of its size', () => {
  const paddedAt = (size, targets) => {
    const { site: map, catalog } = randomWebsite(80, seededRandom(1), [{ key: '/a.css', size }]);
    const files = catalog.keys.map((key, at) => ({ key, size: catalog.sizes[at] }));
    const subject = { site: map, catalog: catalogOf([...files, { key: '/other', size }]), targets };
    return leastPaddedSize(search({ maxGuess: 0.15 }, subject).ladder, size);
  };
  const smallestPage = Math.min(...site.catalog.sizes);
  expect(paddedAt(2_900)).toBe(2_900);
  expect(paddedAt(2_900, ['/other'])).toBeGreaterThan(2_900);
  expect(paddedAt(smallestPage)).toBeGreaterThan(smallestPage);
});

it('spares such a file in the middle of a crowd, which stays whole in the measures too', () => {
  const subject = randomWebsite(80, seededRandom(1), [{ key: '/a.css', size: 5_001 }]);
  const { ladder } = search({ maxGuess: 0.15 }, subject);
  const crowd = leastPaddedSize(ladder, 5_000);
  expect([5_001, 5_002].map((size) => leastPaddedSize(ladder, size))).toEqual([5_001, crowd]);
  expect(smallestSizeFor(ladder, crowd)).toBe(smallestSizeFor({ ...ladder, spared: [] }, crowd));
  const padded = Array.from(subject.catalog.sizes, (size) => leastPaddedSize(ladder, size));
  expect(measure(sizeTable(subject.catalog), ladder).mutualInformation).toBeCloseTo(entropyOf(padded), 9);
});

it('takes a budget as a ceiling, and names it as the cause', () => {
  const { met, floor, observation } = search({ maxGuess: 0.3, budget: 0.05 });
  expect({ met, cause: floor.cause }).toEqual({ met: false, cause: 'limits' });
  expect(observation.cost.multiplier).toBeLessThanOrEqual(1.05 + 1e-9);
});

it('keeps to a factor', () => {
  const { ladder } = search({ maxGuess: 0.3, maxFactor: 1.2 });
  for (const size of site.catalog.sizes) expect(leastPaddedSize(ladder, size)).toBeLessThanOrEqual(1.2 * size);
});

it('hides each target as well', () => {
  const without = observe({ ...site, targets: site.catalog.keys }, COVERED, search({ maxGuess: 0.6 }));
  const subject = { ...site, targets: without.targets.slice(0, 2).map(({ key }) => key) };
  expect(without.targets[1].certainty).toBeGreaterThan(0.6);
  const { met, observation } = search({ maxGuess: 0.6 }, subject);
  expect(met).toBe(true);
  expect(observation.targets[0].certainty).toBeLessThanOrEqual(0.6 + 1e-9);
});

it("gives the floor, and the pages that are alone at their path's length", () => {
  const rows = [10, 10, 10, 10, 10, 10, 20, 30].map((requestLength, at) => ({
    key: `/${at}`,
    size: 5_000 + 500 * at,
    requestLength,
  }));
  const { met, floor, observation } = search({ maxGuess: 0.2 }, websiteOf(rows));
  expect(met).toBe(false);
  expect(floor).toEqual({
    scenario: 'arrival',
    guessProbability: expect.closeTo(3 / 8),
    cause: 'request-length',
    aloneCount: 2,
    alone: ['/6', '/7'],
  });
  expect(observation.headline.guessProbability).toBeLessThanOrEqual(3 / 8 + 0.02);
});

it('chooses the crowd of titles where there is video', () => {
  const titles = randomTitles(12, 20, seededRandom(1), { prefix: 't' }).slice(0, 10);
  const { met, videoCrowd } = search({ maxGuess: 0.2 }, { catalog: catalogOf(titles.flatMap(filesOf)), titles });
  expect(met).toBe(true);
  expect(Math.floor(10 / videoCrowd)).toBe(2);
});

it('draws a curve from no cost upwards, along which fewer pages are named', () => {
  const curve = costCurve(site, COVERED);
  expect(curve[0]).toMatchObject({ multiplier: 1, guessProbability: expect.closeTo(1, 1) });
  expect(curve.map(({ multiplier }) => multiplier)).toEqual(
    curve.map(({ multiplier }) => multiplier).toSorted((a, b) => a - b),
  );
  expect(curve.at(-1).guessProbability).toBeLessThan(0.4);
});
