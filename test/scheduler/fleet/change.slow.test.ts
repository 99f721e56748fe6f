import { once } from 'node:events';
import { readdirSync, renameSync, watch } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { paddedSize } from '../../../src/scheme/ladder.js';
import { solve } from '../../../src/scheme/solve.js';
import { wireLength } from '../../../src/wire/length.js';
import { objectsOf, sampler, scratch, seesaw, zipfRows } from '../support.js';
import { noise } from '../../support/basics.js';
import { afterNextRun, lengthsOf, makeSite, serve, startLoad } from './support.js';

const SLOW_TEST_MS = 180_000;

it('serves a new scheme at the first run after the ten most popular objects grow by a quarter', async () => {
  const rows = zipfRows(60, { smallest: 1000, decades: 1.3 });
  const { folder, args } = makeSite(rows);
  const proxy = await serve([...args, '--interval', '1s']);
  const first = solve(objectsOf(rows));
  expect(await lengthsOf(proxy, rows)).toEqual(rows.map(({ size }) => wireLength(paddedSize(first, size))));

  const load = startLoad(proxy, sampler(rows));
  for (let run = 0; run < 3; run++) expect((await afterNextRun(proxy)).version).toBe(1);

  const grown = rows.map((row, rank) => (rank < 10 ? { ...row, size: Math.round(1.25 * row.size) } : row));
  for (const { key, size } of grown.slice(0, 10)) {
    renameSync(folder.write('upload', noise(size)), join(folder.path, 'site', key));
  }
  const { version, changedShare } = await afterNextRun(proxy);
  expect(version).toBeGreaterThan(1);
  expect(changedShare).toBeGreaterThan(0);
  await load.more(100);
  await load.finish();

  const sent = await lengthsOf(proxy, grown);
  const bits = (lengths) => {
    const weights = new Map();
    lengths.forEach((length, index) => weights.set(length, (weights.get(length) ?? 0) + grown[index].weight));
    const total = [...weights.values()].reduce((a, b) => a + b);
    return [...weights.values()].reduce((sum, weight) => sum - (weight / total) * Math.log2(weight / total), 0);
  };
  const under = (ladder) => bits(grown.map(({ size }) => paddedSize(ladder, size)));
  expect(bits(sent)).toBeLessThan(under(first));
  expect(bits(sent)).toBeLessThan(under(solve(objectsOf(grown))) + 0.06);
});

it(
  'serves a new scheme at the first run after popularity has shifted, and then holds still',
  async () => {
    const rows = seesaw('low');
    const proxy = await serve([...makeSite(rows).args, '--interval', '1s', '--half-life', '1s']);
    expect(await lengthsOf(proxy, rows)).toEqual([10_800, 10_800, 11_600].map(wireLength));

    const load = startLoad(proxy, () => rows[2]);
    await load.more(3500);
    expect((await afterNextRun(proxy)).version).toBe(2);
    expect(await lengthsOf(proxy, rows)).toEqual([10_000, 11_600, 11_600].map(wireLength));

    load.draw = sampler(seesaw('high'));
    for (let run = 0; run < 3; run++) expect((await afterNextRun(proxy)).version).toBe(2);
    await load.finish();
  },
  SLOW_TEST_MS,
);

it(
  'opens its state folder after a kill in the middle of a write',
  async () => {
    const state = scratch().path;
    const { args } = makeSite(seesaw('low'));
    const start = () => serve([...args, '--state-dir', state, '--interval', '1s']);
    const isDraft = (name) => name.startsWith('draft-');

    let proxy = await start();
    // The kill races the write, so go on until it has come first and left the unfinished record behind.
    for (let kills = 0; kills < 20; kills++) {
      const watcher = watch(state);
      while (!isDraft((await once(watcher, 'change'))[1]));
      await proxy.stop('SIGKILL');
      watcher.close();
      const interrupted = readdirSync(state).some(isDraft);
      proxy = await start();
      await proxy.recompute();
      const { version, failedRuns, store, warnings } = await proxy.status();
      expect({ version, failedRuns, store }).toMatchObject({ version: 1, failedRuns: 0, store: { scheduling: true } });
      expect(warnings.join()).not.toMatch(/damaged/);
      if (interrupted) return;
    }
    expect.unreachable('no kill landed during a write');
  },
  SLOW_TEST_MS,
);
