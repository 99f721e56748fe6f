import { describe, expect, it } from 'vitest';
import { distributionOf, measure, paddedSize, prp, solve } from '../../src/index.js';
import { ALGORITHM_NAMES, takesBudget } from '../../src/scheme/settings.js';
import { wireLength } from '../../src/wire/length.js';
import { startApp } from '../support/app.js';
import { noise, seededRandom } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';

const throughJson = (value) => JSON.parse(JSON.stringify(value));
const PAIR = { sizes: [1_000, 1_080] };

describe('a ladder that has been through JSON', () => {
  it.each(ALGORITHM_NAMES)('pads and measures as before, with %s', (algorithm) => {
    const random = seededRandom(7);
    for (const count of [1, 3, 40]) {
      const objects = { sizes: Array.from({ length: count }, () => Math.floor(random() * 3_000)) };
      const own = takesBudget(algorithm)
        ? { budget: 0.05 }
        : algorithm === 'crowd'
          ? { crowd: Math.min(count, 3) }
          : {};
      const ladder = solve(objects, { algorithm, ...own });
      const results = (given) => [
        measure(objects, given),
        [0, 999_999, ...objects.sizes].map((size) => [paddedSize(given, size, () => 0.6), distributionOf(given, size)]),
      ];
      const asArrays = { ...ladder, rungs: [...ladder.rungs], weights: [...ladder.weights] };
      for (const copy of [ladder, asArrays]) expect(results(throughJson(copy))).toEqual(results(ladder));
    }
  });

  it('is a warm start, and pads in the plugin', async () => {
    expect(prp(PAIR, { warm: throughJson(prp(PAIR)) })).toEqual(prp(PAIR, { warm: prp(PAIR) }));
    const ladder = throughJson(solve(PAIR));
    expect(paddedSize(ladder, 1_000)).toBe(1_080);
    const app = await startApp({ ladder }, (app) => app.get('/', () => noise(1_000)));
    expect((await rawGet(`${app.url}/`, { headers: GZIP })).wire.length).toBe(wireLength(1_080));
  });
});

it.each([
  [null, 'got null'],
  [JSON.stringify(solve(PAIR)), 'JSON.parse'],
  [PAIR, 'algorithm'],
  ...[
    [{ mode: 'per-request' }, 'mode'],
    [{ maxFactor: null }, 'maxFactor'],
    [{ slack: '0' }, 'slack'],
    [{ tilt: -1 }, 'tilt'],
    [{ step: 0 }, 'step'],
    [{ rungs: undefined }, 'no rungs'],
    [{ rungs: { 1: 1_080 } }, 'list of numbers'],
    [{ rungs: new Set([1_080]), weights: [] }, 'list of numbers'],
    [{ rungs: ['1080'] }, 'list of numbers'],
    [{ rungs: [1_080, 1_000], weights: [1, 1] }, 'ascending'],
    [{ weights: [] }, 'needs a weight'],
  ].map(([change, cause]) => [{ ...solve(PAIR), ...change }, cause]),
])('refuses what is no ladder, and says why: %#', (given, cause) => {
  for (const use of [() => paddedSize(given, 1), () => distributionOf(given, 1), () => measure(PAIR, given)]) {
    expect(use).toThrow(RangeError);
    expect(use).toThrow(cause);
  }
});
