import { expect, it } from 'vitest';
import { BufferPool } from '../../src/wire/buffer-pool.js';
import { seededRandom } from '../support/basics.js';

const MIB = 2 ** 20;

it('keeps room for bodies that must be held, however many slow readers are read ahead for', () => {
  const pool = new BufferPool(128 * MIB, 32 * MIB);
  for (let reader = 0; reader < 100; reader++) pool.trySpare({ bytes: 0 }, 3_350_000);
  expect(pool.used).toBeGreaterThan(60 * MIB);
  const held = { bytes: 0 };
  expect(pool.tryGrow(held, 32 * MIB)).toBe(true);
  pool.shrink(held, 32 * MIB);
  expect(pool.tryGrow({ bytes: 0 }, 16 * MIB)).toBe(true);
});

it('keeps room for a small body when slow readers hold large ones', () => {
  const pool = new BufferPool(128 * MIB, 32 * MIB);
  for (let lease = { bytes: 0 }; pool.tryGrow(lease, 4 * MIB); lease = { bytes: 0 }) pool.shrink(lease, 4 * MIB);
  expect([pool.used, pool.tryGrow({ bytes: 0 }, MIB)]).toEqual([120 * MIB, true]);
});

it('lets every growing body finish, within its capacity', async () => {
  const random = seededRandom(1);
  const pool = new BufferPool(12 * MIB, 8 * MIB);
  let peak = 0;
  async function hold(size) {
    const lease = { bytes: 0 };
    while (lease.bytes < size) {
      await pool.grow(lease, Math.min(size, lease.bytes + MIB / 4));
      peak = Math.max(peak, pool.used);
    }
    pool.shrink(lease, size / 2);
    await Promise.resolve();
    pool.shrink(lease, 0);
  }
  await Promise.all(Array.from({ length: 200 }, () => hold(2 * Math.ceil(random() ** 2 * 4 * MIB))));
  expect([pool.used, peak > 8 * MIB, peak <= 12 * MIB]).toEqual([0, true, true]);
});
