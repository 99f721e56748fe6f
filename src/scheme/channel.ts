import { leastPaddedSize, type Ladder } from './ladder.js';
import { limitOf } from './limit.js';
import type { SizeTable } from './table.js';
import { Windows } from './windows.js';

/**
 * What a ladder does to a list of sizes, without a matrix. Sizes that are padded alike form a group. A group is sent
 * at each output in its window with probability weight * tilt factor / total.
 */
export interface Channel {
  /** The padded sizes. Those that come from the grid follow a per-request ladder's rungs. */
  readonly outputs: Float64Array;
  readonly weights: Float64Array;
  readonly tilt: number;
  /** For each size, its group. */
  readonly groupOf: Int32Array;
  readonly windows: Windows;
  /** For each group, the tilted weight of its window. */
  readonly totals: Float64Array;
}

export function channelOf(sizes: Float64Array, ladder: Ladder): Channel {
  const drawn = ladder.mode === 'per-request' ? ladder.rungs : new Float64Array(0);
  const groupOf = new Int32Array(sizes.length).fill(-1);
  const first = new Int32Array(sizes.length);
  const end = new Int32Array(sizes.length);
  let last = -1;

  for (let index = 0, from = 0, to = 0; index < sizes.length && from < drawn.length; index++) {
    const top = limitOf(ladder, sizes[index]);
    while (from < drawn.length && drawn[from] < sizes[index]) from++;
    while (to < drawn.length && drawn[to] <= top) to++;
    if (from === to) continue;
    if (last < 0 || first[last] !== from || end[last] !== to) {
      first[++last] = from;
      end[last] = to;
    }
    groupOf[index] = last;
  }

  const fixed: number[] = [];
  for (let index = 0, largest = -1, largestGroup = -1; index < sizes.length; index++) {
    if (groupOf[index] >= 0) continue;
    const padded = leastPaddedSize(ladder, sizes[index]);
    if (padded !== largest) {
      first[++last] = drawn.length + fixed.length;
      end[last] = first[last] + 1;
      fixed.push(padded);
    }
    // A spared size may come in the middle of a crowd, which goes on after it.
    if (padded > largest) [largest, largestGroup] = [padded, last];
    groupOf[index] = padded === largest ? largestGroup : last;
  }

  const outputs = new Float64Array(drawn.length + fixed.length);
  outputs.set(drawn);
  outputs.set(fixed, drawn.length);
  const weights = new Float64Array(outputs.length).fill(1);
  weights.set(ladder.weights.subarray(0, drawn.length));
  const windows = new Windows(outputs, first.slice(0, last + 1), end.slice(0, last + 1), ladder.tilt);
  return { outputs, weights, tilt: ladder.tilt, groupOf, windows, totals: windows.gather(weights) };
}

/** Turns a column of the size table into one entry for each group: the sum, or the largest. */
export function byGroup({ groupOf, totals }: Channel, values: ArrayLike<number>, largest = false): Float64Array {
  const grouped = new Float64Array(totals.length);
  for (let index = 0; index < groupOf.length; index++) {
    const group = groupOf[index];
    grouped[group] = largest ? Math.max(grouped[group], values[index]) : grouped[group] + values[index];
  }
  return grouped;
}

/** For each output, the sum (or the largest) over groups of amount * P(output | group). */
export function byOutput(channel: Channel, amounts: Float64Array, largest = false): Float64Array {
  const { windows, weights, totals } = channel;
  const scaled = new Float64Array(amounts.length);
  for (let group = 0; group < scaled.length; group++) scaled[group] = amounts[group] / totals[group];
  const spread = windows.scatter(scaled, largest);
  for (let output = 0; output < spread.length; output++) spread[output] *= weights[output];
  return spread;
}

/** The mutual information in bits, from the share of requests of each group and of each output. */
export function informationOf(channel: Channel, mass: Float64Array, shares = byOutput(channel, mass)): number {
  const { weights, tilt, totals } = channel;
  let nats = tilt === 0 ? 0 : -tilt * drawnPadding(channel, mass, shares);
  for (let output = 0; output < shares.length; output++) {
    if (shares[output] > 0) nats -= shares[output] * Math.log(shares[output] / weights[output]);
  }
  for (let group = 0; group < totals.length; group++) nats -= mass[group] * Math.log(totals[group]);
  return Math.max(0, nats / Math.LN2);
}

/** The bytes that the average request is sent beyond the first output in its window. */
export function drawnPadding({ outputs, windows }: Channel, mass: Float64Array, shares: Float64Array): number {
  let padding = 0;
  for (let output = 0, group = 0, passing = 0; output + 1 < outputs.length; output++) {
    while (group < mass.length && windows.first[group] === output) passing += mass[group++];
    // Where no request can go further, what is left is rounding error, which a steep tilt would magnify.
    const open = group > 0 && windows.end[group - 1] > output + 1 && windows.toNext[output] > 0;
    passing = open ? Math.max(0, passing - shares[output]) : 0;
    padding += passing * (outputs[output + 1] - outputs[output]);
  }
  return padding;
}

/** The bytes that take the average request up to the first output in its window. */
export function roundingPadding({ sizes, mass }: SizeTable, { outputs, groupOf, windows }: Channel): number {
  let padding = 0;
  for (let index = 0; index < sizes.length; index++) {
    padding += mass[index] * (outputs[windows.first[groupOf[index]]] - sizes[index]);
  }
  return padding;
}
