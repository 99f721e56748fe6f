import { describe, expect, it } from 'vitest';
import { Counter } from '../../../src/learning/counter.js';
import { ontoGrid } from '../../../src/scheme/stability/onto-grid.js';
import { SolvingState } from '../../../src/scheduler/solving/state.js';
import { schemeCodec } from '../../../src/scheduler/records/scheme-codec.js';
import { hasRungFor, paddedSize } from '../../../src/scheme/ladder.js';
import { measure } from '../../../src/scheme/measures/leakage.js';
import { ALGORITHM_NAMES, takesBudget } from '../../../src/scheme/settings.js';
import { solve } from '../../../src/scheme/solve.js';
import { sizeTable } from '../../../src/scheme/table.js';
import { seededRandom } from '../../support/basics.js';
import { csvOf, objectsOf, optionsWith, request, sampler, scratch, zipfRows } from '../support.js';

/** The worker's state in this thread, with every draft published. A half-life of next to nothing is the noisiest. */
async function simulate(overrides = {}) {
  const state = await SolvingState.open({ ...optionsWith({ halfLifeMs: 1e-6, ...overrides }), holder: '' });
  const site = {
    counter: new Counter(),
    reasons: [],
    scheme: undefined,
    async run(draw = undefined, requests = 0) {
      request(site.counter, draw, requests);
      await state.absorb(site.counter.drain());
      await state.list(false);
      const outcome = await state.solve(site.scheme, false);
      if (outcome.draft) site.reasons.push(outcome.reason);
      site.scheme = outcome.draft ?? site.scheme;
      return outcome;
    },
  };
  await site.run();
  return site;
}

describe('steady traffic', () => {
  it.each([
    [{}, 0.05],
    [{}, 0],
    [{ maxFactor: 1.02 }, 0.05],
    [{ mode: 'per-request' }, 0.05],
    [{ budget: 0.05 }, 0.05],
  ])('publishes nothing with %j and a least gain of %d', async (settings, minGainBits) => {
    const catalog = zipfRows(1000, { decades: 3 });
    const site = await simulate({ catalog, settings, minGainBits });
    const draw = sampler(catalog);
    for (let run = 0; run < 15; run++) await site.run(draw, 2000);
    expect(site.reasons).toHaveLength(1);
  });

  it('publishes nothing for a few hundred requests that all go to one rare object', async () => {
    const catalog = zipfRows(200);
    const site = await simulate({ catalog });
    await site.run(() => catalog.at(-1), 300);
    expect(site.reasons).toHaveLength(1);
  });

  it('soon stops publishing for a popular page whose size changes with every request', async () => {
    const catalog = zipfRows(100);
    const site = await simulate({ catalog });
    const [draw, random] = [sampler(catalog), seededRandom(3)];
    const drawDynamic = () => {
      const row = draw();
      return row === catalog[0] ? { ...row, size: Math.round(row.size * (1 + random())) } : row;
    };
    for (let run = 0; run < 10; run++) await site.run(drawDynamic, 500);
    const early = site.reasons.length;
    for (let run = 0; run < 30; run++) await site.run(drawDynamic, 500);
    expect(site.reasons.length - early).toBeLessThanOrEqual(1);
  });
});

describe('a changed catalog', () => {
  const rows = zipfRows(100);
  async function withFile(settings = {}) {
    const folder = scratch();
    const write = (next) => folder.write('catalog.csv', csvOf(next));
    return { write, site: await simulate({ catalog: write(rows), settings }) };
  }

  it('publishes for one rare object without cover, and moves no other', async () => {
    const { site, write } = await withFile();
    const before = site.scheme.ladders.gzip;
    write([...rows, { key: '/new', size: 50_000_000, weight: 1e-4 }]);
    const { reason, draft } = await site.run();
    expect(reason).toBe('1 object was of a size that the old padding did not hide');
    expect([...draft.ladders.gzip.rungs]).toEqual([...before.rungs, 50_000_000]);
    expect(draft.changedShare).toBeLessThan(1e-4);
  });

  it('publishes nothing for a new object that a rung covers', async () => {
    const { site, write } = await withFile();
    write([...rows, { key: '/new', size: rows[5].size - 1, weight: 0.01 }]);
    expect((await site.run()).draft).toBeUndefined();
  });

  it('leaves a growing file on the grid until it holds still', async () => {
    const { site, write } = await withFile();
    for (let size = 5e7; size < 5e7 + 10; size++) {
      write([...rows, { key: '/growing.log', size, weight: 1e-4 }]);
      await site.run();
    }
    expect(site.reasons).toHaveLength(2);
    await site.run();
    expect([site.reasons.length, hasRungFor(site.scheme.ladders.gzip, 5e7 + 9)]).toEqual([3, true]);
  });

  it('brings padding back within the budget, though that leaks more', async () => {
    const { site, write } = await withFile({ budget: 0.05 });
    const overhead = ({ size }) => paddedSize(site.scheme.ladders.gzip, size) / size;
    const costliest = rows.reduce((worst, row) => (overhead(row) > overhead(worst) ? row : worst));
    write(rows.map((row) => (row === costliest ? { ...row, weight: 1000 } : row)));
    const { reason, evaluations } = await site.run();
    expect(reason).toMatch(/outgrown the budget/);
    expect(evaluations.gzip.current.bandwidthMultiplier).toBeLessThanOrEqual(1.05);
  });
});

describe('a crowd', () => {
  const rows = zipfRows(100);
  async function withFile(first) {
    const folder = scratch();
    const write = (next) => folder.write('catalog.csv', csvOf(next));
    return { write, site: await simulate({ catalog: write(first), settings: { crowd: 5 } }) };
  }

  it('is mended when an object leaves it, and the other rungs stay', async () => {
    const { site, write } = await withFile(rows);
    const before = site.scheme.ladders.gzip;
    const crowds = [...before.rungs].map((rung) => rows.filter(({ size }) => paddedSize(before, size) === rung));
    const leaver = crowds.find((members) => members.length === 5)[0];
    write(rows.filter((row) => row !== leaver));
    const { reason, draft, evaluations } = await site.run();
    expect([reason, evaluations.gzip.current.shortOfCrowd]).toEqual(['a crowd had become too small', 0]);
    expect([...before.rungs]).toEqual(expect.arrayContaining([...draft.ladders.gzip.rungs]));
  });

  it('takes in a rare new object that would stand alone, but publishes nothing for one that joins it', async () => {
    const { site, write } = await withFile(rows);
    write([...rows, { key: '/twin', size: rows[7].size, weight: 1e-4 }]);
    expect((await site.run()).draft).toBeUndefined();
    write([...rows, { key: '/huge', size: 5e7, weight: 1e-9 }]);
    expect((await site.run()).evaluations.gzip.current.smallestCrowd).toBeGreaterThanOrEqual(5);
  });

  it('stays as it is under steady traffic, and is solved again when popularity makes it dear', async () => {
    const { site, write } = await withFile(rows);
    for (let run = 0; run < 8; run++) await site.run(sampler(rows, run), 2000);
    expect(site.reasons).toHaveLength(1);
    const overhead = ({ size }) => paddedSize(site.scheme.ladders.gzip, size) - size;
    const costliest = rows.reduce((worst, row) => (overhead(row) > overhead(worst) ? row : worst));
    write(rows.map((row) => (row === costliest ? { ...row, weight: 1000 } : row)));
    expect((await site.run()).reason).toBe('the same crowds cost fewer bytes');
  });

  it('counts no object whose gzip size is a guess', async () => {
    const catalog = rows.map((row) => ({ ...row, key: `${row.key}.html` }));
    const site = await simulate({ catalog, settings: { crowd: 5 }, compress: true });
    const fetched = catalog.slice(0, 12).map(({ key, size }) => ({ key, size, gzipSize: size >> 1 }));
    for (const { key, size, gzipSize } of fetched) site.counter.observe(key, '', size, gzipSize);
    expect((await site.run()).evaluations.gzip.uncoveredObjects).toBe(88);
    const padded = fetched.map(({ gzipSize }) => paddedSize(site.scheme.ladders.gzip, gzipSize));
    for (const size of padded) expect(padded.filter((other) => other === size).length).toBeGreaterThanOrEqual(5);
  });

  it('pads all alike while traffic has shown fewer objects than it needs', async () => {
    const site = await simulate({ settings: { crowd: 5 } });
    await site.run(sampler(rows.slice(0, 3)), 50);
    expect([...site.scheme.ladders.gzip.rungs]).toEqual([Math.max(...rows.slice(0, 3).map(({ size }) => size))]);
  });
});

describe('a store that is known from traffic alone', () => {
  it('keeps to a budget in every interval, from the first', async () => {
    const site = await simulate({ settings: { budget: 0.05 }, halfLifeMs: 1e9 });
    const rows = zipfRows(2000, { decades: Math.log10(4), smallest: 100_000 }).map((row) => ({ ...row, weight: 1 }));
    const [draw, table] = [sampler(rows), sizeTable(objectsOf(rows))];
    for (let run = 0; run < 25; run++) {
      const ladder = site.scheme?.ladders.gzip ?? solve({ sizes: [] }, { budget: 0.05 });
      expect(measure(table, ladder).bandwidthMultiplier).toBeLessThan(1.06);
      await site.run(draw, 200);
    }
  });

  it.each([{}, { budget: 0.05 }])(
    'stays on the grid while a handful of many objects is known, with %j',
    async (settings) => {
      const site = await simulate({ settings });
      const draw = sampler(zipfRows(5000).map((row) => ({ ...row, weight: 1 })));
      for (let run = 0; run < 8; run++) await site.run(draw, 100);
      expect((await site.run()).evaluations.gzip.objects).toBeGreaterThan(20);
      expect(site.reasons).toEqual([]);
    },
  );

  it('comes close to the optimum for all its objects, in few steps, while new ones keep coming', async () => {
    const rows = zipfRows(3000);
    const site = await simulate({ halfLifeMs: 1e9 });
    const draw = sampler(rows);
    for (let run = 0; run < 40; run++) await site.run(draw, 1000);
    const bits = (ladder) => measure(sizeTable(objectsOf(rows)), ladder).mutualInformation;
    const [grid, optimum] = [solve({ sizes: [] }), solve(objectsOf(rows))];
    expect(bits(site.scheme.ladders.gzip)).toBeLessThan(Math.min(bits(grid), bits(optimum) + 0.05));
    expect(site.reasons.length).toBeLessThanOrEqual(3);
  });

  it.each(['pop', 'prp'])('has its %s rungs raised to the grid at no cost in leakage', (algorithm) => {
    for (let seed = 0; seed < 50; seed++) {
      const objects = objectsOf(zipfRows(40, { seed }));
      const [table, ladder] = [sizeTable(objects), solve(objects, { algorithm })];
      const raised = ontoGrid(table, ladder);
      expect(raised.rungs).not.toEqual(ladder.rungs);
      expect(measure(table, raised).mutualInformation).toBeCloseTo(measure(table, ladder).mutualInformation, 9);
    }
  });
});

it.each(ALGORITHM_NAMES)('stores a %s scheme exactly', (algorithm) => {
  const settings = {
    algorithm,
    budget: takesBudget(algorithm) ? 0.05 : undefined,
    crowd: algorithm === 'crowd' ? 4 : undefined,
  };
  const [identity, gzip] = [1, 2].map((seed) => solve(objectsOf(zipfRows(30, { seed })), settings));
  const scheme = { version: 3, settings, ladders: { identity, gzip } };
  expect(schemeCodec.decode(schemeCodec.encode(scheme))).toEqual(scheme);
});
