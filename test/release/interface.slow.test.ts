import { expect, it } from 'vitest';
import { lostFrom, PARTS } from './interface.js';

// The admin part needs Redis.
it.each(Object.keys(PARTS).filter((part) => part !== 'admin'))('keeps all that releases offered: %s', async (part) => {
  expect(await lostFrom(part)).toEqual([]);
});
