import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { workThrough } from '../../src/visits/site/reuse.js';

it('lets work that waits finish among work that does not', async () => {
  const finished = [];
  await workThrough([...Array(100).keys()], async (item) => {
    if (item === 0) await nextTurn();
    finished.push(item);
  });
  expect(finished).toHaveLength(100);
  expect(finished.indexOf(0)).toBeLessThan(50);
});
