import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  hasRungFor,
  distributionOf,
  emptyLadder,
  ladderOf,
  outcomesOf,
  paddedSize,
  smallestSizeFor,
} from '../../src/scheme/ladder.js';
import { sum } from '../../src/scheme/arrays.js';
import { secureRandom } from '../../src/scheme/random.js';
import { ALGORITHM_NAMES, resolveSettings } from '../../src/scheme/settings.js';
import { solve } from '../../src/scheme/solve.js';
import { forAll, plainCatalog } from './catalogs.js';
import { solveWith, topOf } from './oracles.js';

const anySize = fc.oneof(fc.nat(50), fc.nat(1e7), fc.maxSafeNat());

describe('the grid', () => {
  const gridOf = (limit) => emptyLadder(resolveSettings(limit));

  it('keeps every size in its window, and leaves its own points alone', () => {
    const factors = fc.constantFrom(1, 1 + 1e-12, 1.0001, 1.01, 1.1, 2, 1e6);
    forAll(
      [factors, fc.constantFrom(0, 1, 4096), anySize],
      (maxFactor, slack, size) => {
        const grid = gridOf({ maxFactor, slack });
        const padded = paddedSize(grid, size);
        expect(Number.isSafeInteger(padded) && padded >= size && padded <= topOf(grid, size)).toBe(true);
        if (size < 2 ** 48) expect(paddedSize(grid, padded)).toBe(padded);
        expect(hasRungFor(grid, size)).toBe(false);
      },
      1000,
    );
  });

  it('starts each step one byte past the last point, and makes it as long as the limit lets it', () => {
    const grid = gridOf({ maxFactor: 1.1 });
    for (let size = 0; size < 2 ** 50; size = topOf(grid, size) + 1)
      expect(paddedSize(grid, size)).toBe(topOf(grid, size));
  });

  it('has nearly as few points as can be at a tiny factor', () => {
    const grid = gridOf({ maxFactor: 1.0001 });
    let points = 0;
    for (let size = 1e9; size < 2e9; size = paddedSize(grid, size) + 1) points++;
    expect(points).toBeLessThan((1.01 * Math.LN2) / Math.log(1.0001));
  });

  it.each([0.01, 0.05, 0.2])('spends a budget of %d, whatever the factor and the slack', (budget) => {
    const grid = gridOf({ budget, slack: 50_000 });
    const sizes = Array.from({ length: 3000 }, (_, at) => 100_000 + 100 * at);
    const cost = sum(sizes.map((size) => paddedSize(grid, size))) / sum(sizes) - 1;
    expect(cost).toBeGreaterThan(0.7 * budget);
    expect(cost).toBeLessThan(1.15 * budget);
  });

  it('takes the whole limit in a budget ladder that was stored with no factor for it', () => {
    const stored = { ...gridOf({ budget: 0.05 }), gridFactor: undefined };
    expect(paddedSize(stored, 140_000)).toBe(paddedSize(gridOf({ maxFactor: 2 }), 140_000));
  });

  it('pads the sizes that no rung covers, in either mode', () => {
    for (const algorithm of ['pop', 'prp']) {
      const ladder = solve({ sizes: [1000, 5000] }, { algorithm });
      expect([910, 4999].map((size) => paddedSize(ladder, size))).toEqual([1000, 5000]);
      for (const size of [909, 1001, 5001]) expect(paddedSize(ladder, size)).toBe(paddedSize(gridOf({}), size));
    }
  });
});

describe('a per-request draw', () => {
  it.each(['prp', 'p-alpaca', 'prp-budget'])('under %s gives each rung its share of [0, 1)', (algorithm) => {
    const objects = plainCatalog(700, 5);
    const ladder = structuredClone(solveWith(objects, algorithm, { maxFactor: 3 }));
    for (const size of objects.sizes.slice(0, 40)) {
      const outcomes = distributionOf(ladder, size);
      let below = 0;
      for (const { paddedSize: expected, probability } of outcomes) {
        const parts = probability > 1e-9 ? [0.001, 0.999] : [];
        for (const part of parts) expect(paddedSize(ladder, size, () => below + part * probability)).toBe(expected);
        below += probability;
      }
      expect(below).toBeCloseTo(1, 12);
      expect(paddedSize(ladder, size, () => 1 - 2 ** -53)).toBeLessThanOrEqual(3 * size);
    }
  });

  it('is tilted towards nearer rungs, however far the first one lies', () => {
    const settings = resolveSettings({ mode: 'per-request', budget: 0.05 });
    const ladder = ladderOf(settings, Float64Array.of(1e9, 1e9 + 1), Float64Array.of(1, 2), Math.log(6));
    expect(distributionOf(ladder, 6e8).map(({ probability }) => +probability.toFixed(12))).toEqual([0.75, 0.25]);
  });

  it('is by default uniform, and never the same twice', () => {
    const draws = Array.from({ length: 20_000 }, secureRandom);
    expect(new Set(draws).size).toBe(draws.length);
    expect(draws.every((draw) => draw >= 0 && draw < 1)).toBe(true);
    expect(Math.abs(draws.filter((draw) => draw < 0.25).length - 5000)).toBeLessThan(500);
  });
});

describe('the baselines, on sizes outside the catalog', () => {
  it('d-alpaca rounds to its step, or to the grid where that would leave the window', () => {
    const ladder = solve({ sizes: [0, 1000, 5000] }, { algorithm: 'd-alpaca' });
    expect([1, 950, 1001, 2 ** 33].map((size) => paddedSize(ladder, size))).toEqual([1, 1000, 1100, 8_589_934_600]);
  });

  it('padme follows its formula', () => {
    const ladder = solve({ sizes: [1000] }, { algorithm: 'padme' });
    forAll([fc.oneof(fc.integer({ min: 2, max: 5000 }), fc.integer({ min: 2, max: 2 ** 52 }))], (size) => {
      const exponent = BigInt(size.toString(2).length - 1);
      const mask = (1n << (exponent - BigInt(exponent.toString(2).length))) - 1n;
      expect(paddedSize(ladder, size)).toBe(Number((BigInt(size) + mask) & ~mask));
    });
  });
});

describe('the smallest size for a padded size', () => {
  const limits = fc.record({ maxFactor: fc.constantFrom(1, 1.02, 1.1, 1.5, 3), slack: fc.constantFrom(0, 7) });
  const catalogs = fc.array(fc.nat(300), { minLength: 3, maxLength: 12 });
  const ladderFor = (sizes, algorithm, limit) => solveWith({ sizes, weights: sizes.map(() => 1) }, algorithm, limit);

  it.each(ALGORITHM_NAMES)('under %s is the first of all sizes that can be given it', (algorithm) => {
    forAll(
      [catalogs, limits],
      (sizes, limit) => {
        const ladder = ladderFor(sizes, algorithm, limit);
        const first = new Map();
        for (let size = 1000; size >= 0; size--)
          for (const padded of outcomesOf(ladder, size).sizes) first.set(padded, size);
        const all = Array.from({ length: 1000 }, (_, padded) => padded);
        expect(all.map((padded) => smallestSizeFor(ladder, padded))).toEqual(
          all.map((padded) => first.get(padded) ?? padded),
        );
      },
      30,
    );
  });

  it.each(ALGORITHM_NAMES)('under %s is never above the true size, however large', (algorithm) => {
    forAll(
      [catalogs, limits, anySize],
      (sizes, limit, size) => {
        const ladder = ladderFor(sizes, algorithm, limit);
        const padded = paddedSize(ladder, size);
        const smallest = smallestSizeFor(ladder, padded);
        expect(smallest).toBeLessThanOrEqual(size);
        expect(outcomesOf(ladder, smallest).sizes).toContain(padded);
      },
      30,
    );
  });
});
