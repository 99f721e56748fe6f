import { randomFillSync } from 'node:crypto';

/** Filled in batches, because a call into the system's generator costs more than the draw it serves. */
const pool = new Uint32Array(1024);
let used = pool.length;

/** Uniform in [0, 1), with 53 cryptographic bits. */
export function secureRandom(): number {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return ((pool[used++] >>> 11) * 2 ** 32 + pool[used++]) / 2 ** 53;
}

export type Random = () => number;

/** Uniform in [0, 1), for searches and simulations that must give the same result each time. Never for padding. */
export function seededRandom(seed: number): Random {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}
