import { expect, it } from 'vitest';
import { lacks } from '../support/programs.js';
import { PARTS } from './interface.js';
import { readFixture } from './stored.js';

it.for(Object.entries(readFixture('interface.json')))(
  'keeps all that 1.0 offered: %s',
  async ([part, released], { skip }) => {
    skip(part === 'admin' && lacks('redis-server'));
    const offered = new Set(await PARTS[part]());
    expect(released.filter((line) => !offered.has(line))).toEqual([]);
  },
);
