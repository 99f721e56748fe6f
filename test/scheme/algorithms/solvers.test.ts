import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hasRungFor, distributionOf, paddedSize } from '../../../src/scheme/ladder.js';
import { ALGORITHM_NAMES } from '../../../src/scheme/settings.js';
import { solve } from '../../../src/scheme/solve.js';
import { forAll, limits, oddCase, plainCatalog, smallCatalogs } from '../catalogs.js';
import { everyAssignment, leakage, lowerBound, measured, quadraticOptimum, solveWith, topOf } from '../oracles.js';

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);
const least = (values) => values.reduce((left, right) => Math.min(left, right));

describe.each(ALGORITHM_NAMES.filter((name) => name !== 'padme'))('%s', (algorithm) => {
  it('gives every object a rung, and pads it only within its window', () => {
    for (const seed of seeds(120)) {
      const { objects, limit, budget } = oddCase(seed, 150);
      const ladder = solveWith(objects, algorithm, limit, budget);
      const strays = objects.sizes.filter((size) => {
        const outcomes = distributionOf(ladder, size).map((outcome) => outcome.paddedSize);
        return !hasRungFor(ladder, size) || outcomes[0] < size || outcomes.at(-1) > topOf(limit, size);
      });
      expect(strays, `seed ${seed}`).toEqual([]);
      expect(ladder.weights.every((weight) => weight > 0 && weight < Infinity)).toBe(true);
      expect(Object.values(measured(objects, ladder)).map(Number).every(Number.isFinite)).toBe(true);
    }
  });

  it('pads nothing at a factor of 1', () => {
    const objects = { sizes: [0, 1, 7, 7, 5000, 2 ** 33] };
    const ladder = solveWith(objects, algorithm, { maxFactor: 1 });
    expect(objects.sizes.map((size) => paddedSize(ladder, size))).toEqual(objects.sizes);
    expect(measured(objects, ladder).bandwidthMultiplier).toBe(1);
  });

  it.each([[[]], [[0]], [[0, 0]], [[1234]], [[2 ** 40, 2 ** 40]]])('leaks nothing of the sizes %j', (sizes) => {
    const measures = measured({ sizes }, solveWith({ sizes }, algorithm, {}));
    expect(measures).toMatchObject({ mutualInformation: 0, maxLeakage: 0, exceedsFactor: false });
  });

  it('counts all objects alike when every weight is 0', () => {
    const { sizes } = plainCatalog(50, 1);
    expect(solveWith({ sizes, weights: sizes.map(() => 0) }, algorithm, {})).toEqual(
      solveWith({ sizes }, algorithm, {}),
    );
  });
});

describe.each(['pop', 'prp', 'pwod', 'budget', 'prp-budget'])('%s, with objects of weight 0', (algorithm) => {
  it('hides them among requested objects, or else among each other', () => {
    const objects = { sizes: [950, 1000, 1020, 5000, 5100, 5200], weights: [0, 1, 0, 0, 0, 0] };
    const ladder = solveWith(objects, algorithm, { maxFactor: 1.1 });
    expect(objects.sizes.map((size) => paddedSize(ladder, size))).toEqual([1020, 1020, 1020, 5200, 5200, 5200]);
  });
});

describe('the optimal schemes', () => {
  it('pop leaks as little as the best of all assignments, and pwod has as few rungs', () => {
    forAll([smallCatalogs(7), limits], (objects, limit) => {
      const all = everyAssignment(objects, limit);
      expect(leakage(objects, solveWith(objects, 'pop', limit))).toBeCloseTo(least(all.map(({ bits }) => bits)), 8);
      expect(solveWith(objects, 'pwod', limit).rungs).toHaveLength(least(all.map(({ rungs }) => rungs)));
    });
  });

  it('pop matches the quadratic recurrence', () => {
    for (const seed of seeds(300)) {
      const { objects, limit } = oddCase(seed, 1500);
      expect(leakage(objects, solveWith(objects, 'pop', limit))).toBeCloseTo(quadraticOptimum(objects, limit), 7);
    }
  });

  it('prp certifies a gap of at most 1e-6 bits, and an independent bound agrees', () => {
    for (const seed of seeds(500)) {
      const { objects, limit } = oddCase(seed, 400);
      const ladder = solveWith(objects, 'prp', limit);
      expect(ladder.optimalityGap, `seed ${seed}`).toBeLessThanOrEqual(1e-6);
      expect(leakage(objects, ladder) - lowerBound(objects, ladder)).toBeLessThanOrEqual(ladder.optimalityGap + 1e-9);
    }
  });

  it('prp converges on sizes in a geometric series, where rungs come one window at a time', () => {
    const sizes = Array.from({ length: 2000 }, (_, index) => Math.floor(1e6 * 1.003 ** index));
    expect(solve({ sizes }, { algorithm: 'prp', maxFactor: 1.01 }).optimalityGap).toBeLessThanOrEqual(1e-6);
  });

  it('prp leaks no more than pop, pop no more than pwod, and no scheme has less maximal leakage than pwod', () => {
    forAll(
      [smallCatalogs(30), limits, fc.constantFrom(0.01, 0.1)],
      (objects, limit, budget) => {
        const of = (algorithm) => measured(objects, solveWith(objects, algorithm, limit, budget));
        expect(of('prp').mutualInformation).toBeLessThanOrEqual(of('pop').mutualInformation + 1e-6);
        expect(of('pop').mutualInformation).toBeLessThanOrEqual(of('pwod').mutualInformation + 1e-8);
        for (const algorithm of ALGORITHM_NAMES.filter((name) => name !== 'padme')) {
          expect(of('pwod').maxLeakage).toBeLessThanOrEqual(of(algorithm).maxLeakage + 1e-9);
        }
      },
      100,
    );
  });
});

describe('warm starts', () => {
  const before = plainCatalog(3000, 2);
  const after = { ...before, sizes: before.sizes.map((size, index) => (index < 30 ? Math.floor(size * 1.25) : size)) };

  it.each(ALGORITHM_NAMES)('prp reaches the optimum from an earlier %s ladder of another factor', (algorithm) => {
    const warm = solve(after, { algorithm: 'prp', warm: solveWith(before, algorithm, { maxFactor: 1.3 }) });
    expect(warm.optimalityGap).toBeLessThanOrEqual(1e-6);
    expect(leakage(after, warm)).toBeCloseTo(leakage(after, solve(after, { algorithm: 'prp' })), 5);
  });

  it('prp-ba carries on from where it stopped', () => {
    const algorithm = 'prp-ba';
    const cold = leakage(after, solve(after, { algorithm }));
    expect(leakage(after, solve(after, { algorithm, warm: solve(after, { algorithm }) }))).toBeLessThan(cold - 1e-4);
    expect(leakage(after, solve(after, { algorithm, warm: solve(before, { algorithm }) }))).toBeLessThan(cold + 0.005);
  });
});
