import { expect, it, onTestFinished } from 'vitest';
import { eventually } from '../support/basics.js';
import { startMayhem } from '../support/mayhem.js';

it('sends no wrong body amid aborts and faults, and gives back what it held', async () => {
  const { proxy, origin, run, stop } = await startMayhem();
  onTestFinished(stop);
  const outcome = await run(4_000);
  expect(outcome.wrong).toEqual([]);
  expect(Math.min(outcome.whole, outcome.failed, outcome.aborted)).toBeGreaterThan(200);

  const { traffic } = await proxy.status();
  expect(Object.values(traffic.unpadded).filter(Boolean)).toEqual([]);
  await eventually(async () => (await proxy.status()).traffic.bufferedBytes === 0, 'the buffers to be released');
  await eventually(() => origin.sockets.size === 0, "the origin's idle connections to close");
}, 120_000);
