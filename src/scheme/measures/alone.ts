import { byGroup, type Channel } from '../channel.js';
import type { SizeTable } from '../table.js';
import { Windows } from '../windows.js';

/** Padded sizes that an object takes less often than this give it no company. */
const LEAST_SHARED_PROBABILITY = 1e-6;

/** For each group, 1 if it is a single object that shares no padded size with another. */
export function aloneGroups(table: SizeTable, channel: Channel): Uint8Array {
  const { outputs, weights, tilt, totals } = channel;
  const { first, end } = channel.windows;
  const counts = byGroup(channel, table.counts);
  const alone = new Uint8Array(counts.length);
  const overlapping: number[] = [];
  // Windows only move up, so a group that shares with any group shares with one next to it.
  for (let group = 0; group < counts.length; group++) {
    if (counts[group] === 1) alone[group] = 1;
    const overlapsNext = group + 1 < counts.length && first[group + 1] < end[group];
    if (overlapsNext && (counts[group] === 1 || counts[group + 1] === 1)) overlapping.push(group);
  }
  const lower = Int32Array.from(overlapping);
  const overlaps = new Windows(
    outputs,
    lower.map((group) => first[group + 1]),
    lower.map((group) => end[group]),
    tilt,
  ).gather(weights);
  lower.forEach((group, at) => {
    const factor = Math.exp(-tilt * (outputs[first[group + 1]] - outputs[first[group]]));
    const probability = overlaps[at] * Math.min(factor / totals[group], 1 / totals[group + 1]);
    if (probability >= LEAST_SHARED_PROBABILITY) alone[group] = alone[group + 1] = 0;
  });
  return alone;
}
