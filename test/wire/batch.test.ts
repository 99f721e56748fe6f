import { expect, it } from 'vitest';
import { nextBatch } from '../../src/wire/batch.js';

it('takes callers through their steps together, in order, and no more than 32 at a time', async () => {
  const steps = [];
  async function respond(caller) {
    await nextBatch();
    steps.push(`read ${caller}`);
    await undefined;
    steps.push(`write ${caller}`);
  }
  const callers = Array.from({ length: 70 }, (_, index) => index);
  await Promise.all(callers.map(respond));
  await respond('late');

  const batches = [callers.slice(0, 32), callers.slice(32, 64), callers.slice(64), ['late']];
  expect(steps).toEqual(
    batches.flatMap((batch) => ['read', 'write'].flatMap((step) => batch.map((caller) => `${step} ${caller}`))),
  );
});
