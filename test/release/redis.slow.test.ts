import { describe, expect, it } from 'vitest';
import { lacks } from '../support/programs.js';
import { lostFrom } from './interface.js';
import { lessAgeing, openFixture, readFixture, RELEASES } from './stored.js';

describe.skipIf(lacks('redis-server'))('with Redis', () => {
  it('the admin port keeps all that releases offered', async () => {
    expect(await lostFrom('admin')).toEqual([]);
  });

  it.each(Object.keys(RELEASES))('the keys of %s give the same scheme, sizes and popularity', async (release) => {
    const recorded = readFixture(release, 'served.json').redis;
    expect(lessAgeing(await openFixture(release, 'redis'), recorded)).toEqual(recorded);
  });
});
