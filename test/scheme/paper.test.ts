import { beforeAll, describe, expect, it } from 'vitest';
import { distributionOf, paddedSize } from '../../src/scheme/ladder.js';
import { measure } from '../../src/scheme/measures/leakage.js';
import { leakageWithRequestLength } from '../../src/scheme/measures/request-length.js';
import { resolveSettings } from '../../src/scheme/settings.js';
import { solve, solveTable } from '../../src/scheme/solve.js';
import { sizeTable } from '../../src/scheme/table.js';
import { targetCurve } from '../../src/scheme/measures/targets.js';
import { lacksSharedData, seededRandom } from '../support/basics.js';
import { readExpected, readUnsplash } from './catalogs.js';

const PAPER_ALGORITHMS = ['pop', 'prp', 'pwod', 'p-alpaca', 'd-alpaca', 'padme'];
const factorOf = (label) => (label === 'any' ? 1.1 : Number(label));

describe.skipIf(lacksSharedData)("the paper's ten objects", () => {
  it.each(PAPER_ALGORITHMS)('%s gives the published matrices', (algorithm) => {
    const { tenObjects } = readExpected();
    for (const [label, rows] of Object.entries(tenObjects.paddedSizeDistribution[algorithm])) {
      const ladder = solve(tenObjects, { algorithm, maxFactor: factorOf(label) });
      const matrix = tenObjects.sizes.map((size) =>
        Object.fromEntries(distributionOf(ladder, size).map((cell) => [cell.paddedSize, +cell.probability.toFixed(2)])),
      );
      expect(matrix).toEqual(rows);
    }
  });

  it('are drawn as the prp matrix says', () => {
    const { tenObjects } = readExpected();
    const ladder = solve(tenObjects, { algorithm: 'prp', maxFactor: 3 });
    const random = seededRandom(1);
    tenObjects.paddedSizeDistribution.prp[3].forEach((row, index) => {
      const draws = Array.from({ length: 20_000 }, () => paddedSize(ladder, tenObjects.sizes[index], random));
      expect(new Set(draws)).toEqual(new Set(Object.keys(row).map(Number)));
      for (const [size, probability] of Object.entries(row)) {
        const seen = draws.filter((draw) => draw === Number(size)).length / draws.length;
        expect(Math.abs(seen - probability)).toBeLessThan(0.02);
      }
    });
  });
});

describe.skipIf(lacksSharedData)('the Unsplash catalog', () => {
  let expected, objects, table;
  beforeAll(() => {
    expected = readExpected().unsplash;
    objects = readUnsplash();
    table = sizeTable(objects);
  });
  const ladderFor = (algorithm, maxFactor, budget) =>
    solveTable(table, resolveSettings({ algorithm, maxFactor, budget }));

  it.each(PAPER_ALGORITHMS)("leaks what the paper's %s leaks, at every factor", (name) => {
    for (const [label, figures] of Object.entries(expected.leakageBits[name])) {
      const measures = measure(table, ladderFor(name === 'prp' ? 'prp-ba' : name, factorOf(label)));
      expect(measures.mutualInformation).toBeCloseTo(figures.mutualInformation, 8);
      expect(measures.maxLeakage).toBeCloseTo(figures.maxLeakage, 8);
    }
  });

  it('reaches the certified optimum under prp', () => {
    for (const [label, bits] of Object.entries(expected.certifiedPerRequestOptimumBits)) {
      const ladder = ladderFor('prp', factorOf(label));
      expect(ladder.optimalityGap).toBeLessThanOrEqual(1e-6);
      expect(measure(table, ladder).mutualInformation).toBeCloseTo(bits, 6);
    }
  });

  it.each(PAPER_ALGORITHMS.filter((name) => name !== 'prp'))(
    'gives the published recall and precision of %s',
    (name) => {
      const distinct = (points) => [...new Set(points.map((point) => point.map((value) => value.toFixed(8)).join()))];
      for (const [label, points] of Object.entries(expected.natureRecallPrecision[name])) {
        const curve = targetCurve(objects, table, ladderFor(name, factorOf(label)), objects.nature);
        expect(distinct(curve.map(({ recall, precision }) => [recall, precision]))).toEqual(distinct(points));
      }
    },
  );

  it.each([
    ['budget', 4.61],
    ['prp-budget', 4.24],
  ])('leaks under %s at most %d bits for a twentieth more bytes', (algorithm, bits) => {
    const measures = measure(table, ladderFor(algorithm, 2, 0.05));
    expect(measures.mutualInformation).toBeLessThanOrEqual(bits);
    expect(measures.bandwidthMultiplier).toBeLessThanOrEqual(1.05);
  });

  it('leaks 6.19 bits under pop once URL lengths are seen', () => {
    const lengths = objects.keys.map((key) => key.length);
    expect(leakageWithRequestLength(objects, lengths, ladderFor('pop', 1.1))).toBeCloseTo(6.19, 2);
  });
});
