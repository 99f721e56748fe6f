import { expect, it } from 'vitest';
import { Replica } from '../../src/scheduler/replica.js';
import { gridLadders } from '../../src/scheduler/scheme.js';
import { resolveSettings } from '../../src/scheme/settings.js';
import { MemoryStore } from '../../src/store/memory.js';

it('lets no replica publish once its lease has passed to another', async () => {
  const [store, settings] = [new MemoryStore(), resolveSettings({})];
  const draft = { ladders: gridLadders(settings), changedShare: 0, requests: 0 };
  const [stalled, successor] = [new Replica(store, settings, 60_000), new Replica(store, settings, 60_000)];
  await stalled.sync();
  expect(await stalled.publish(draft, undefined)).toBe(true);
  await store.releaseLease(stalled.holder);
  await successor.sync();
  expect(stalled.scheduling).toBe(true);
  expect(await stalled.publish(draft, stalled.scheme)).toBe(false);
  await successor.sync();
  expect([stalled.scheme.version, successor.scheme.version]).toEqual([1, 1]);
});
