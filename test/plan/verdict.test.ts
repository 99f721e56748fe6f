import { describe, expect, it } from 'vitest';
import { verdictOf } from '../../src/plan/verdict.js';
import { measure } from '../../src/scheme/measures/leakage.js';
import { solve } from '../../src/scheme/solve.js';
import { sizeTable } from '../../src/scheme/table.js';
import { forAll, plainCatalog, smallCatalogs } from '../scheme/catalogs.js';
import { TWELVE_SIZES } from '../support/plan.js';

function judge(objects, settings = {}) {
  const table = sizeTable(objects);
  return verdictOf(table, measure(table, solve(objects, settings)));
}

describe('a verdict', () => {
  it('is poor on twelve pages, and names the smallest crowd that protects well', () => {
    expect(judge({ sizes: TWELVE_SIZES })).toMatchObject({
      poor: true,
      blindGuessProbability: 1 / 12,
      remedies: [{ settings: { crowd: 4 }, bandwidthMultiplier: expect.closeTo(1.355, 3) }],
    });
  });

  it.each([
    ['many objects', plainCatalog(3000, 1)],
    ['one object', { sizes: [5] }],
    ['two objects that are padded alike', { sizes: [1000, 1050] }],
    ['an object so popular that lengths add nothing', { sizes: [1000, 1050], weights: [99, 1] }],
  ])('is not poor for %s', (_, objects) => {
    expect(judge(objects)).toMatchObject({ poor: false, remedies: [] });
  });

  it('is poor where quiet objects stand alone beside a very popular one', () => {
    expect(judge({ sizes: TWELVE_SIZES, weights: TWELVE_SIZES.map((_, at) => (at ? 1 : 1000)) }).poor).toBe(true);
  });

  it('names a budget first where that is much cheaper than a crowd', () => {
    const sizes = [...Array.from({ length: 100 }, (_, at) => 1000 + 10 * at), 1e7];
    const { remedies } = judge({ sizes, weights: sizes.map((size) => (size < 1e7 ? 1 : 1e-3)) }, { maxFactor: 1 });
    expect(remedies.map(({ settings }) => settings.algorithm)).toEqual(['budget', 'crowd']);
  });

  it('has a remedy whenever it is poor, and none of them is poor in turn', () => {
    forAll([smallCatalogs(12)], (objects) => {
      const { poor, remedies } = judge(objects);
      expect(remedies.length > 0).toBe(poor);
      for (const { settings, guessProbability } of remedies) {
        expect(judge(objects, settings)).toMatchObject({ poor: false, guessProbability });
      }
    });
  });
});
