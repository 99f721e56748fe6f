import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { forAll, limits, oddCase, plainCatalog, smallCatalogs } from '../catalogs.js';
import { everyAssignment, leakage, lowerBound, measured, paretoBound, paretoOptimum, solveWith } from '../oracles.js';

const WIDE = { maxFactor: 2, slack: 0 };

describe('the budget schemes', () => {
  it('never exceed the budget, and are no worse than a simpler scheme that fits it', () => {
    for (let seed = 0; seed < 150; seed++) {
      const { objects, limit, budget } = oddCase(seed, 600);
      const of = (algorithm) => measured(objects, solveWith(objects, algorithm, limit, budget));
      const [pop, prp, perObject, perRequest] = ['pop', 'prp', 'budget', 'prp-budget'].map(of);
      const bitsIfFits = (rival) => (rival.bandwidthMultiplier <= 1 + budget ? rival.mutualInformation : Infinity);
      expect(perObject.bandwidthMultiplier, `seed ${seed}`).toBeLessThanOrEqual(1 + budget);
      expect(perRequest.bandwidthMultiplier, `seed ${seed}`).toBeLessThanOrEqual(1 + budget);
      expect(perObject.mutualInformation).toBeLessThanOrEqual(bitsIfFits(pop));
      expect(perRequest.mutualInformation).toBeLessThanOrEqual(bitsIfFits(prp));
      expect(perRequest.mutualInformation).toBeLessThanOrEqual(perObject.mutualInformation + 1e-6);
    }
  });

  it('budget finds the best ladder of a few objects', () => {
    forAll([smallCatalogs(12), limits, fc.constantFrom(0.0031, 0.0213, 0.0517, 0.1501)], (objects, limit, budget) => {
      const bits = leakage(objects, solveWith(objects, 'budget', limit, budget));
      expect(bits).toBeCloseTo(paretoOptimum(objects, limit, budget), 3);
    });
  });

  it('prp-budget is no worse than any assignment that fits, in order of size or not', () => {
    forAll([smallCatalogs(6), limits, fc.constantFrom(0.0213, 0.0517)], (objects, limit, budget) => {
      const fitting = everyAssignment(objects, limit).filter(({ overhead }) => overhead <= budget);
      const bits = leakage(objects, solveWith(objects, 'prp-budget', limit, budget));
      expect(bits).toBeLessThanOrEqual(Math.min(...fitting.map((assignment) => assignment.bits)) + 1e-3);
    });
  });

  it.each([
    [24, 20, 0.001, paretoOptimum],
    [60, 10, 0.001, paretoOptimum],
    [400, 2, 0.01, paretoBound],
  ])('on %d objects, in %d catalogs, come within %d bits of the optimum', (count, catalogs, tolerance, optimum) => {
    for (let seed = 0; seed < catalogs; seed++) {
      const objects = plainCatalog(count, seed);
      const perObject = solveWith(objects, 'budget', WIDE, 0.05);
      expect(leakage(objects, perObject) - optimum(objects, WIDE, 0.05)).toBeLessThan(tolerance);
      const perRequest = solveWith(objects, 'prp-budget', WIDE, 0.05);
      expect(leakage(objects, perRequest) - lowerBound(objects, perRequest, 0.05)).toBeLessThan(20 * tolerance);
    }
  });
});
