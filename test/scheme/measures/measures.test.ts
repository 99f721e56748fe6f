import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { exposedObjects, paddedSizeShares } from '../../../src/scheme/measures/exposure.js';
import { ladderOf } from '../../../src/scheme/ladder.js';
import { unpaddedBits } from '../../../src/scheme/measures/leakage.js';
import { leakageWithRequestLength } from '../../../src/scheme/measures/request-length.js';
import { ALGORITHM_NAMES } from '../../../src/scheme/settings.js';
import { solve } from '../../../src/scheme/solve.js';
import { sizeTable } from '../../../src/scheme/table.js';
import { targetAreas, targetCurve } from '../../../src/scheme/measures/targets.js';
import { forAll, limits, plainCatalog, smallCatalogs } from '../catalogs.js';
import { entropy, leakage, matrixOf, measured, solveWith, topOf, total } from '../oracles.js';

/** A ladder solved for one catalog and used on a larger one, so that some objects fall to the grid. */
const cases = fc
  .tuple(smallCatalogs(25), fc.constantFrom(...ALGORITHM_NAMES), limits, fc.integer({ min: 0, max: 4 }))
  .map(([objects, algorithm, limit, unseen]) => {
    const seen = { sizes: objects.sizes.slice(unseen), weights: objects.weights.slice(unseen) };
    const ladder = solveWith(seen, algorithm, limit);
    return { objects, ladder, table: sizeTable(objects), ...matrixOf(objects, ladder) };
  });

const informationOf = (shares, conditional, marginal) =>
  entropy(marginal) - total(conditional.map((row, index) => shares[index] * entropy(row)));

function curveByMatrix({ shares, conditional, marginal }, targets) {
  const hits = marginal.map((_, column) => total(targets.map((index) => shares[index] * conditional[index][column])));
  return Array.from({ length: 21 }, (_, step) => {
    const flagged = (values) => total(values.filter((_, at) => hits[at] / marginal[at] >= step / 20 - 1e-12));
    return { threshold: step / 20, recall: flagged(hits) / total(hits), precision: flagged(hits) / flagged(marginal) };
  }).filter(({ recall }) => recall > 0);
}

describe('against the whole matrix', () => {
  it('every measure agrees', () => {
    forAll(
      [cases],
      ({ objects, ladder, shares, outputs, conditional, marginal }) => {
        const columnMax = (scale) =>
          outputs.map((_, at) => Math.max(...conditional.map((row, i) => row[at] * scale(i))));
        const guesses = columnMax((index) => shares[index]);
        const meanSize = total(objects.sizes.map((size, index) => size * shares[index]));
        const padding = total(outputs.map((output, at) => output * marginal[at])) - meanSize;
        const actual = measured(objects, ladder);
        expect(actual).toMatchObject({
          mutualInformation: expect.closeTo(informationOf(shares, conditional, marginal), 7),
          maxLeakage: expect.closeTo(Math.log2(total(columnMax(() => 1))), 9),
          guessProbability: expect.closeTo(total(guesses), 9),
          bandwidthMultiplier: expect.closeTo(1 + padding / (meanSize || 1), 4),
          namedShare: expect.closeTo(total(guesses.filter((guess, at) => guess > 0.90000000001 * marginal[at])), 9),
        });
        if (ladder.tilt > 0) return;
        const largest = conditional.map((row) => outputs[row.findLastIndex((probability) => probability > 0)]);
        expect(actual.maxOverhead).toBe(Math.max(1, ...largest.map((top, i) => top / Math.max(1, objects.sizes[i]))));
        expect(actual.exceedsFactor).toBe(largest.some((top, index) => top > topOf(ladder, objects.sizes[index])));
      },
      400,
    );
  });

  it('exposure agrees', () => {
    forAll([cases], ({ objects, table, ladder, shares, outputs, conditional, marginal }) => {
      const all = exposedObjects(objects, table, ladder, Infinity);
      expect(all).toHaveLength(shares.length);
      for (const { index, certainty, alone } of all) {
        const row = conditional[index];
        const overlap = (other) => total(other.map((probability, at) => Math.min(probability, row[at])));
        const shared = Math.max(0, ...conditional.filter((other) => other !== row).map(overlap));
        expect(alone ? shared < 2e-6 : shared > 5e-7).toBe(true);
        if (shares[index] === 0) continue;
        const expected = total(
          row.map((chance, at) => (marginal[at] && chance ** 2 * shares[index]) / (marginal[at] || 1)),
        );
        // Company that comes once in a million requests is not counted on.
        expect(certainty).toBeCloseTo(alone && shared > 0 ? 1 : expected, 5);
      }
      expect(all.filter(({ alone }) => alone)).toHaveLength(measured(objects, ladder).aloneCount);
      expect(all.every(({ certainty }, at) => at === 0 || certainty <= all[at - 1].certainty)).toBe(true);
      expect(exposedObjects(objects, table, ladder, 3)).toEqual(all.slice(0, 3));

      const sent = paddedSizeShares(table, ladder);
      const likely = (sizes, chances) => Array.from(sizes).filter((_, at) => chances[at] > 1e-13);
      expect(likely(sent.sizes, sent.shares)).toEqual(likely(outputs, marginal));
      sent.sizes.forEach((size, at) => expect(sent.shares[at]).toBeCloseTo(marginal[outputs.indexOf(size)], 10));
    });
  });

  it('recall, precision and areas agree', () => {
    forAll([cases], (example) => {
      const { objects, table, ladder, shares } = example;
      const targets = shares.map((_, index) => index).filter((index) => index % 3 === 0);
      const near = (point) => Object.fromEntries(Object.entries(point).map(([k, v]) => [k, expect.closeTo(v, 7)]));
      const curve = targetCurve(objects, table, ladder, [...targets, 0]);
      expect(curve).toEqual(curveByMatrix(example, targets).map(near));

      targetAreas(objects, table, ladder, targets).forEach((area, at) => {
        const points = curveByMatrix(example, [targets[at]]);
        const extended = [...points, { ...points.at(-1), recall: 0 }];
        const strips = points.map(({ recall, precision }, i) => {
          return ((recall - extended[i + 1].recall) * (precision + extended[i + 1].precision)) / 2;
        });
        expect(area).toBeCloseTo(total(strips), 6);
      });
    });
  });

  it.each(['pop', 'p-alpaca', 'prp-budget'])('leakage with request lengths agrees under %s', (algorithm) => {
    const objects = plainCatalog(200, 3);
    const ladder = solveWith(objects, algorithm, { maxFactor: 1.5 });
    // One common length and many rare ones, for which rungs are merged.
    const lengths = objects.sizes.map((_, index) => (index < 100 ? 20 : 21 + (index % 30)));
    const { shares, conditional } = matrixOf(objects, ladder);
    const joint = [...new Set(lengths)].flatMap((length) =>
      conditional[0].map((_, at) =>
        total(conditional.map((row, i) => (lengths[i] === length ? shares[i] * row[at] : 0))),
      ),
    );
    expect(leakageWithRequestLength(objects, lengths, ladder)).toBeCloseTo(
      informationOf(shares, conditional, joint),
      8,
    );
    expect(leakageWithRequestLength(objects, lengths.fill(9), ladder)).toBeCloseTo(leakage(objects, ladder), 9);
  });
});

describe('measures', () => {
  it('take the entropy of distinct sizes as the unpadded leakage', () => {
    expect(unpaddedBits(sizeTable({ sizes: [5, 9, 5, 2 ** 32 + 5], weights: [1, 1, 1, 1] }))).toBe(1.5);
  });

  it('keep the digits of light windows beside heavy ones', () => {
    const settings = { algorithm: 'prp', maxFactor: 1.1, slack: 0 };
    const ladder = ladderOf(settings, Float64Array.of(100, 200, 210), Float64Array.of(1, 1e-30, 1e-30));
    const bits = leakage({ sizes: [100, 200, 210], weights: [0, 1, 1] }, ladder);
    expect(bits).toBeCloseTo(entropy([0.25, 0.75]) - 0.5, 12);
  });

  it('give a steeply tilted ladder of huge objects the leakage of rounding up', () => {
    const { sizes, weights } = plainCatalog(300, 1);
    const objects = { sizes: sizes.map((size) => size * 1e7), weights };
    const rounding = solve(objects, { algorithm: 'pop' });
    const drawn = ladderOf({ ...rounding, algorithm: 'prp-budget', maxFactor: 2 }, rounding.rungs, undefined, 1000);
    expect(leakage(objects, drawn)).toBeCloseTo(leakage(objects, rounding), 12);
  });

  it('say when padme exceeds the factor', () => {
    const exceeds = (maxFactor) =>
      measured({ sizes: [1025] }, solve({ sizes: [1025] }, { algorithm: 'padme', maxFactor }));
    expect(exceeds(1.05)).toMatchObject({ exceedsFactor: true, maxOverhead: 1088 / 1025 });
    expect(exceeds(1.1).exceedsFactor).toBe(false);
  });

  it('refuse a target or a list of lengths that does not match the objects', () => {
    const objects = { sizes: [1, 2] };
    expect(() => targetCurve(objects, sizeTable(objects), solve(objects), [2])).toThrow(/one of the 2 objects; got 2/);
    expect(() => leakageWithRequestLength(objects, [1], solve(objects))).toThrow(/2 objects but 1 request lengths/);
  });
});
