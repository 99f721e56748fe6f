import type { Cases } from './cases.js';

/** Cases that the observer cannot tell apart, but for the length of a covered request. */
export interface LookAlikes {
  /** For each case, its group. */
  readonly groupOf: Int32Array;
  /** The cases by group, and within a group by the length of the first request. */
  readonly members: Int32Array;
  /** Group `g` is the members from `bounds[g]` up to `bounds[g + 1]`. */
  readonly bounds: Int32Array;
}

/** Two independent hashes of 32 bits. With these, a million cases collide about once in 30 million runs. */
const SEEDS = [0x9e3779b1, 0x85ebca77];

function mix(hash: number, value: number): number {
  hash = Math.imul(hash ^ value, 0x7feb352d);
  hash = Math.imul(hash ^ (hash >>> 15), 0x846ca68b);
  return (hash ^ (hash >>> 16)) + 0x632be5ab;
}

const mixWide = (hash: number, value: number): number => mix(mix(hash, value), value / 2 ** 32);

function hashesOf(cases: Cases, seen: ArrayLike<number>, seed: number): Int32Array {
  const { starts, ends, lengths, marks, referers, ordered, spread, shares } = cases;
  const looks = new Int32Array(seen.length);
  for (let at = 0; at < looks.length; at++) looks[at] = mix(mixWide(seed, seen[at]), lengths[at]);
  const hashes = new Int32Array(shares.length);
  for (let index = 0; index < hashes.length; index++) {
    const start = starts[index];
    let hash = marks ? mixWide(seed, marks[index]) : seed;
    if (referers && spread === 1) hash = mix(hash, referers[index]);
    let together = 0;
    for (let at = start, end = ends[index]; at < end; at++) {
      const look = at === start && spread > 1 ? mixWide(seed, seen[at]) : looks[at];
      if (at - start < ordered) hash = mix(hash, look);
      else together = (together + look) | 0;
    }
    hashes[index] = mix(hash, together);
  }
  return hashes;
}

/** Numbers the distinct pairs from 0, by open addressing: a Map of millions of keys would take seconds. */
function numberPairs(low: Int32Array, high: Int32Array): { groupOf: Int32Array; groups: number } {
  const mask = 2 ** Math.ceil(Math.log2(2 * low.length + 1)) - 1;
  const firstCase = new Int32Array(mask + 1).fill(-1);
  const groupOf = new Int32Array(low.length);
  let groups = 0;
  for (let index = 0; index < low.length; index++) {
    let slot = low[index] & mask;
    let other = firstCase[slot];
    while (other >= 0 && (low[other] !== low[index] || high[other] !== high[index])) {
      other = firstCase[(slot = (slot + 1) & mask)];
    }
    if (other < 0) firstCase[slot] = index;
    groupOf[index] = other < 0 ? groups++ : groupOf[other];
  }
  return { groupOf, groups };
}

/** `seen` is the size that the observer sees of each response. */
export function lookAlikesOf(cases: Cases, seen: ArrayLike<number>): LookAlikes {
  const { groupOf, groups } = numberPairs(hashesOf(cases, seen, SEEDS[0]), hashesOf(cases, seen, SEEDS[1]));
  const bounds = new Int32Array(groups + 1);
  for (const group of groupOf) bounds[group + 1]++;
  for (let group = 0; group < groups; group++) bounds[group + 1] += bounds[group];
  const members = new Int32Array(groupOf.length);
  const next = bounds.slice();
  for (let index = 0; index < groupOf.length; index++) members[next[groupOf[index]]++] = index;

  const { lengths, starts, spread } = cases;
  for (let group = 0; group < groups && spread > 1; group++) {
    if (bounds[group + 1] - bounds[group] < 2) continue;
    members.subarray(bounds[group], bounds[group + 1]).sort((a, b) => lengths[starts[a]] - lengths[starts[b]]);
  }
  return { groupOf, members, bounds };
}

/** How many cases look like each one, itself included. */
export const crowdSizeOf = ({ groupOf, bounds }: LookAlikes, index: number): number =>
  bounds[groupOf[index] + 1] - bounds[groupOf[index]];
