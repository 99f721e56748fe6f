import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import {
  waitFor,
  makeScheduler,
  request,
  rungsOf,
  sampler,
  scratch,
  seesaw,
  SEESAW_RUNGS,
  startScheduler,
} from './support.js';

function withState(files = undefined) {
  const folder = scratch(files);
  return { folder, options: { catalog: seesaw('low'), store: { kind: 'file', directory: folder.path } } };
}

it('keeps the scheme, and the counts up to the stop, across a restart', async () => {
  const { options } = withState();
  const first = await startScheduler(options);
  request(first, sampler(seesaw('high')), 20_000);
  await first.stop();

  const second = await startScheduler(options);
  expect([second.status().version, rungsOf(second)]).toEqual([2, SEESAW_RUNGS.high]);
  await second.stop();

  const third = makeScheduler(options);
  await third.start();
  expect(rungsOf(third)).toEqual(SEESAW_RUNGS.high);
  expect(await third.recompute()).toMatchObject({ published: false, version: 2 });
  expect((await third.find('/high.bin')).share).toBeCloseTo(0.5, 1);
});

it('never serves a scheme stored under other settings', async () => {
  const { options } = withState();
  await (await startScheduler({ ...options, settings: { maxFactor: 2 } })).stop();
  const scheduler = makeScheduler(options);
  await scheduler.start();
  expect(scheduler.ladders.gzip.maxFactor).toBe(1.1);
  await scheduler.whenReady();
  expect(rungsOf(scheduler)).toEqual(SEESAW_RUNGS.low);
  expect(scheduler.status()).toMatchObject({ version: 2, warnings: [] });
});

it('sets damaged records aside, says so and carries on', async () => {
  const { folder, options } = withState();
  const first = await startScheduler(options);
  await first.recompute();
  await first.stop();
  const slots = ['catalog', 'report', 'scheme', 'traffic'];
  const damaged = slots.map((slot) => readFileSync(join(folder.path, slot)).subarray(0, -1));
  slots.forEach((slot, index) => folder.write(slot, damaged[index]));

  const second = await startScheduler(options);
  await second.recompute();
  expect(rungsOf(second)).toEqual(SEESAW_RUNGS.low);
  expect(second.status().warnings.sort()).toEqual(slots.map((slot) => expect.stringContaining(`${slot} was damaged`)));
  const aside = readdirSync(folder.path).filter((name) => name.includes('.damaged-'));
  expect(aside.sort().map((name) => readFileSync(join(folder.path, name)))).toEqual(damaged);
});

it.each([
  ['scheme', 3],
  ['traffic', 2],
])('refuses to start on a %s of version %i, and changes nothing', async (slot, version) => {
  const { folder, options } = withState({ [slot]: `sizeveil ${slot} ${version} and more` });
  await expect(makeScheduler(options).start()).rejects.toMatchObject({ code: 'SIZEVEIL_STORE_VERSION' });
  expect(readdirSync(folder.path)).toEqual([slot]);
  expect(readFileSync(join(folder.path, slot), 'utf8')).toBe(`sizeveil ${slot} ${version} and more`);
});

it('refuses to start on a folder that it cannot use', async () => {
  const store = { kind: 'file', directory: scratch().write('a-file', '') };
  await expect(makeScheduler({ store }).start()).rejects.toThrow(/cannot use the state folder .*a-file/);
});

it('shares one folder between two schedulers, of which one schedules', async () => {
  const options = { ...withState().options, intervalMs: 400 };
  const [first, second] = [await startScheduler(options), await startScheduler(options)];
  expect([first, second].map((scheduler) => scheduler.status().store.scheduling)).toEqual([true, false]);
  request(second, sampler(seesaw('high')), 20_000);
  await waitFor(() => expect([first, second].map((one) => rungsOf(one))).toEqual(Array(2).fill(SEESAW_RUNGS.high)));
});
