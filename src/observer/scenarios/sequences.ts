import { CaseBuilder, type Cases } from '../guessing/cases.js';
import { lookAlikesOf } from '../guessing/look-alikes.js';
import { seenSizes } from '../guessing/sight.js';
import { requestLengthOf } from '../request-length.js';
import type { Sending } from '../sending.js';
import type { Sequence, Subject } from '../subject.js';

/** `prefixBits` goes no further. */
const MAX_PREFIX = 16;

/** One case for each distinct sequence. Its requests come one after another. */
export function sequenceCases(
  sequences: readonly Sequence[],
  catalog: Subject['catalog'],
  http2: boolean,
): Cases | undefined {
  const sizes = new Map(sequences.flatMap(({ keys }) => keys.map((key) => [key, NaN])));
  catalog.keys.forEach((key, index) => sizes.has(key) && sizes.set(key, catalog.sizes[index]));
  const distinct = new Map<string, Sequence>();
  for (const sequence of sequences) {
    const keys = sequence.keys.filter((key) => !Number.isNaN(sizes.get(key)));
    const name = JSON.stringify(keys);
    if (keys.length > 0) distinct.set(name, { keys, weight: sequence.weight + (distinct.get(name)?.weight ?? 0) });
  }
  const cases = new CaseBuilder();
  for (const { keys, weight } of distinct.values()) {
    for (const key of keys) cases.addRequest(key, sizes.get(key)!, requestLengthOf(key, http2));
    cases.addCase(weight);
  }
  return distinct.size > 0 ? cases.build({ ordered: Infinity }) : undefined;
}

/** The measure of Jain, Reed and Reiter: log2 of the number of distinct runs of sizes, for the first 1, 2, 3 ... responses. */
export function prefixBitsOf(cases: Cases, sending: Sending): number[] {
  const seen = seenSizes(cases, sending);
  const bits: number[] = [];
  for (let length = 1; length <= MAX_PREFIX; length++) {
    const starts = Array.from(cases.starts).filter((start, index) => cases.ends[index] - start >= length);
    if (starts.length === 0) break;
    const ends = starts.map((start) => start + length);
    const prefixes = {
      ...cases,
      starts,
      ends,
      lengths: new Uint8Array(seen.length),
      shares: new Float64Array(ends.length),
    };
    bits.push(Math.log2(lookAlikesOf(prefixes, seen).bounds.length - 1));
  }
  return bits;
}
