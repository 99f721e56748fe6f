import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { crowd, measure, paddedSize } from '../../../src/index.js';
import { outcomesOf, smallestSizeFor } from '../../../src/scheme/ladder.js';
import { crowdsOf } from '../../../src/scheme/measures/crowds.js';
import { resolveSettings } from '../../../src/scheme/settings.js';
import { keepCrowds } from '../../../src/scheme/stability/keep-crowds.js';
import { sizeTable } from '../../../src/scheme/table.js';
import { lacksSharedData } from '../../support/basics.js';
import { TWELVE_SIZES } from '../../support/plan.js';
import { forAll, limits, oddCase, plainCatalog, readUnsplash, smallCatalogs } from '../catalogs.js';
import { sharesOf, topOf } from '../oracles.js';

/** The objects short of a crowd, and the bytes of the average request. */
function outcomeOf(objects, padded, least) {
  const shares = sharesOf(objects);
  return {
    short: padded.filter((size) => padded.filter((other) => other === size).length < least).length,
    bytes: padded.reduce((sum, size, index) => sum + shares[index] * size, 0),
  };
}

/** Every ladder whose rungs are sizes of the catalog, and which keeps to the limit. */
function everyOutcome(objects, least, limit) {
  const distinct = [...new Set(objects.sizes)].sort((a, b) => a - b);
  return Array.from({ length: 2 ** (distinct.length - 1) }, (_, mask) => {
    const rungs = distinct.filter((_, at) => at === distinct.length - 1 || mask & (1 << at));
    return objects.sizes.map((size) => rungs.find((rung) => rung >= size));
  })
    .filter((padded) => !limit || padded.every((size, index) => size <= topOf(limit, objects.sizes[index])))
    .map((padded) => outcomeOf(objects, padded, least));
}

const solvedOutcome = (objects, least, limit = {}) => {
  const ladder = crowd(objects, { crowd: least, ...limit });
  return outcomeOf(
    objects,
    objects.sizes.map((size) => paddedSize(ladder, size)),
    least,
  );
};

describe('crowd', () => {
  const cases = smallCatalogs(10).chain((objects) =>
    fc.tuple(fc.constant(objects), fc.integer({ min: 1, max: Math.min(5, objects.sizes.length) })),
  );

  it('is the cheapest of all ladders that leave nobody short', () => {
    forAll(
      [cases],
      ([objects, least]) => {
        const cheapest = Math.min(
          ...everyOutcome(objects, least)
            .filter(({ short }) => short === 0)
            .map(({ bytes }) => bytes),
        );
        expect(solvedOutcome(objects, least)).toEqual({ short: 0, bytes: expect.closeTo(cheapest, 6) });
      },
      500,
    );
  });

  it('under a limit, covers as many as any ladder, and is the cheapest where that is all', () => {
    forAll(
      [cases, limits],
      ([objects, least], limit) => {
        const all = everyOutcome(objects, least, limit);
        const fewest = Math.min(...all.map(({ short }) => short));
        const { short, bytes } = solvedOutcome(objects, least, limit);
        expect(short).toBe(fewest);
        expect(crowdsOf(sizeTable(objects), crowd(objects, { crowd: least, ...limit }), least).shortOfCrowd).toBe(
          fewest,
        );
        if (fewest === 0)
          expect(bytes).toBeCloseTo(Math.min(...all.filter((one) => one.short === 0).map((one) => one.bytes)), 6);
      },
      1000,
    );
  });

  it('agrees with the plain quadratic recurrence on larger and odder catalogs', () => {
    for (let seed = 0; seed < 150; seed++) {
      const { objects } = oddCase(seed, 300);
      const least = Math.min(objects.sizes.length, 2 + (seed % 20));
      const { sizes, mass, counts } = sizeTable(objects);
      const best = [0];
      for (let end = 1; end <= sizes.length; end++) {
        best[end] = Infinity;
        for (let start = end - 1, share = 0, members = 0; start >= 0; start--) {
          share += mass[start];
          if ((members += counts[start]) >= least)
            best[end] = Math.min(best[end], best[start] + share * sizes[end - 1]);
        }
      }
      const { short, bytes } = solvedOutcome(objects, least);
      expect(short).toBe(0);
      expect(bytes).toBeLessThanOrEqual(best[sizes.length] * (1 + 1e-9) + 1e-9 * sizes.at(-1));
    }
  });

  it('lets those that a limit leaves out share what they can', () => {
    expect([...crowd({ sizes: [100, 101, 102, 500, 510, 9000] }, { crowd: 3, maxFactor: 1.1 }).rungs]).toEqual([
      102, 510, 9000,
    ]);
  });

  it('pads objects that nobody asks for no further than their crowd needs', () => {
    const sizes = Array.from({ length: 4000 }, (_, at) => 1000 + at);
    const ladder = crowd({ sizes, weights: sizes.map((_, at) => Number(at < 2)) }, { crowd: 2 });
    expect(Math.max(...sizes.map((size) => paddedSize(ladder, size) - size))).toBeLessThanOrEqual(2);
  });

  it('bounds the padding of sizes outside the catalog, whatever its smallest object', () => {
    const ladder = crowd({ sizes: [0, 1, 40, 1000, 1500, 3000, 1e9, 2e9, 2.5e9] }, { crowd: 3 });
    expect(JSON.parse(JSON.stringify(ladder))).toMatchObject({ maxFactor: 3.01, slack: 40, gridFactor: 1.1 });
    expect([0, 1, 999, 9e8].map((size) => paddedSize(ladder, size))).toEqual([40, 40, 3000, 2.5e9]);
    for (const size of [41, 900, 3001, 8e8, 3e9]) {
      const padded = paddedSize(ladder, size);
      expect(padded).toBeLessThanOrEqual(1.1 * size);
      expect(outcomesOf(ladder, smallestSizeFor(ladder, padded)).sizes[0]).toBe(padded);
      expect(paddedSize(ladder, smallestSizeFor(ladder, padded) - 1)).toBeLessThan(padded);
    }
  });

  it('costs 35.5% for a crowd of 4 on twelve pages', () => {
    const objects = { sizes: TWELVE_SIZES };
    expect(measure(objects, crowd(objects, { crowd: 4 }))).toMatchObject({
      bandwidthMultiplier: expect.closeTo(1.355, 3),
      guessProbability: expect.closeTo(0.25),
    });
  });

  it.skipIf(lacksSharedData)('costs 1.2% for a crowd of 100 on Unsplash', () => {
    const objects = readUnsplash();
    expect(measure(objects, crowd(objects, { crowd: 100 })).bandwidthMultiplier).toBeCloseTo(1.012, 3);
  });

  it.each([
    [{}, /needs the size of a crowd/],
    [{ crowd: 0 }, /crowd must be a number from 1/],
    [{ crowd: 1.5 }, /whole number/],
    [{ crowd: 4 }, /larger than the catalog; the largest that it allows is 3/],
    [{ crowd: 2, budget: 0.05 }, /cannot keep to a budget/],
    [{ crowd: 2, mode: 'per-request' }, /is per-object/],
  ])('refuses %j', (options, message) => {
    expect(() => crowd({ sizes: [1, 2, 3] }, options)).toThrow(message);
  });

  it('is mended for another catalog with its own rungs, and one for a new largest object', () => {
    const settings = resolveSettings({ crowd: 5 });
    for (let seed = 0; seed < 30; seed++) {
      const previous = crowd(plainCatalog(60, seed), { crowd: 5 });
      const table = sizeTable(plainCatalog(40, seed + 100));
      const mended = keepCrowds(table, previous, settings);
      expect(crowdsOf(table, mended, 5).shortOfCrowd).toBe(0);
      expect([...previous.rungs, table.sizes.at(-1)]).toEqual(expect.arrayContaining([...mended.rungs]));
    }
  });
});
