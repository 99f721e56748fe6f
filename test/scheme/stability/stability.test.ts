import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hasRungFor, distributionOf, ladderOf } from '../../../src/scheme/ladder.js';
import { measure } from '../../../src/scheme/measures/leakage.js';
import { COMPARED_ALGORITHMS, resolveSettings, takesBudget } from '../../../src/scheme/settings.js';
import { solveTable } from '../../../src/scheme/solve.js';
import { changedShare } from '../../../src/scheme/stability/changed-share.js';
import { keepRungs } from '../../../src/scheme/stability/keep-rungs.js';
import { sizeTable } from '../../../src/scheme/table.js';
import { seededRandom } from '../../support/basics.js';
import { forAll, limits, oddCase, plainCatalog, smallCatalogs } from '../catalogs.js';
import { sharesOf, solveWith, total } from '../oracles.js';

const OPTIMISERS = ['pop', 'pwod', 'budget', 'prp', 'prp-budget'];
const settingsOf = (algorithm, limit = {}, budget = 0.05) =>
  resolveSettings({ algorithm, ...limit, budget: takesBudget(algorithm) ? budget : undefined });

/** A tenth of the objects change size, and all of them change in popularity. */
function drift({ sizes, weights }, random) {
  return {
    sizes: sizes.map((size) => (random() < 0.1 ? Math.floor(size * (0.8 + 0.45 * random())) : size)),
    weights: weights.map((weight) => weight * Math.exp(random() - 0.5)),
  };
}

describe('changedShare', () => {
  it('is the mean total variation distance', () => {
    const algorithms = fc.constantFrom(...COMPARED_ALGORITHMS);
    forAll([smallCatalogs(20), algorithms, algorithms, limits], (objects, first, second, limit) => {
      const [before, after] = [
        solveWith({ sizes: objects.sizes.slice(2) }, first, limit),
        solveWith(objects, second, limit),
      ];
      const distances = objects.sizes.map((size) => {
        const chances = new Map(distributionOf(after, size).map((cell) => [cell.paddedSize, cell.probability]));
        const common = distributionOf(before, size).map((cell) =>
          Math.min(cell.probability, chances.get(cell.paddedSize) ?? 0),
        );
        return 1 - total(common);
      });
      const expected = total(sharesOf(objects).map((share, index) => share * distances[index]));
      expect(changedShare(sizeTable(objects), before, after)).toBeCloseTo(expected, 10);
    });
  });

  it('stays close where it has to sample', () => {
    const sizes = Float64Array.from({ length: 20_000 }, (_, index) => 100_000 + index);
    const settings = settingsOf('p-alpaca', { maxFactor: 2 });
    const [before, after] = [sizes, sizes.filter((size) => size % 2 === 1)].map((rungs) => ladderOf(settings, rungs));
    expect(changedShare(sizeTable({ sizes }), before, after)).toBeCloseTo(0.5, 2);
  });
});

describe.each(OPTIMISERS)('keepRungs under %s', (algorithm) => {
  it('covers every object, within the tolerance and the budget', () => {
    for (let seed = 0; seed < 50; seed++) {
      const { objects, limit, budget } = oddCase(seed, 300);
      const settings = settingsOf(algorithm, limit, budget);
      const previous = solveWith(objects, algorithm, seed % 4 === 0 ? { maxFactor: 1.2 } : limit, budget);
      const table = sizeTable(drift(objects, seededRandom(seed)));
      const next = solveTable(table, settings);
      const kept = keepRungs(table, previous, next, settings, 0.02);
      const [best, actual] = [measure(table, next), measure(table, kept)];
      expect(kept).toMatchObject(limit);
      expect(table.sizes.every((size) => hasRungFor(kept, size))).toBe(true);
      expect(actual.mutualInformation).toBeLessThanOrEqual(best.mutualInformation + 0.02);
      expect(actual.bandwidthMultiplier).toBeLessThanOrEqual(1 + (settings.budget ?? Infinity));
      if (algorithm === 'pwod') expect(actual.maxLeakage).toBeLessThanOrEqual(best.maxLeakage + 0.02);
      if (algorithm === 'prp')
        expect(kept.optimalityGap).toBeGreaterThan(actual.mutualInformation - best.mutualInformation - 1e-12);
    }
  });

  it('moves nothing when nothing has changed', () => {
    const table = sizeTable(plainCatalog(500, 1));
    const settings = settingsOf(algorithm);
    const ladder = solveTable(table, settings);
    expect(changedShare(table, ladder, keepRungs(table, ladder, solveTable(table, settings), settings, 0))).toBe(0);
  });

  it('moves less traffic than fresh schemes do as a store drifts, and does not grow', () => {
    const random = seededRandom(7);
    const settings = settingsOf(algorithm);
    let objects = plainCatalog(1500, 7);
    let [fresh, kept] = [solveTable(sizeTable(objects), settings), solveTable(sizeTable(objects), settings)];
    const moved = { fresh: 0, kept: 0 };
    for (let run = 0; run < 12; run++) {
      const table = sizeTable((objects = drift(objects, random)));
      const next = solveTable(table, settings);
      const nextKept = keepRungs(table, kept, next, settings, 0.025);
      moved.fresh += changedShare(table, fresh, next);
      moved.kept += changedShare(table, kept, nextKept);
      [fresh, kept] = [next, nextKept];
    }
    expect(moved.kept).toBeLessThan((algorithm === 'pwod' ? 1 : 0.75) * moved.fresh);
    expect(kept.rungs.length).toBeLessThanOrEqual(4 * fresh.rungs.length);
  });
});

it('keepRungs leaves a change of mode, and the baselines, as they were solved', () => {
  const table = sizeTable(plainCatalog(100, 1));
  for (const algorithm of ['prp', 'padme', 'd-alpaca']) {
    const next = solveTable(table, settingsOf(algorithm));
    expect(keepRungs(table, solveTable(table, settingsOf('pop')), next, settingsOf(algorithm), 1)).toBe(next);
  }
});
