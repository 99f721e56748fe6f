import { countBelow, sum } from '../arrays.js';
import type { Groups } from './interior-point.js';
import { Windows } from '../windows.js';

/** Sizes that windows chain together, so that no other size bears on their rungs. Indexes count from the first. */
export interface Cluster {
  readonly mass: Float64Array;
  readonly reach: Int32Array;
}

/** Rungs, as indexes of sizes, with their weights. Every window holds one. */
export interface Support {
  readonly rungs: Int32Array;
  readonly weights: Float64Array;
}

/** Merges the sizes whose windows hold the same rungs. */
export function groupsOf({ mass, reach }: Cluster, rungs: Int32Array): Groups {
  const most = 2 * rungs.length;
  const groups = { mass: new Float64Array(most), first: new Int32Array(most), end: new Int32Array(most) };
  let count = 0;
  for (let index = 0, first = 0, end = 0; index < mass.length; count++) {
    while (rungs[first] < index) first++;
    while (end < rungs.length && rungs[end] < reach[index]) end++;
    const last = rungs[first];
    const nextRung = end < rungs.length ? rungs[end] : mass.length;
    let total = 0;
    while (index <= last && reach[index] <= nextRung) total += mass[index++];
    groups.mass[count] = total;
    groups.first[count] = first;
    groups.end[count] = end;
  }
  return { mass: groups.mass.slice(0, count), first: groups.first.slice(0, count), end: groups.end.slice(0, count) };
}

/**
 * Fills `gains` with each size's gain as a rung: the sum of mass / window weight over the sizes that may use it.
 * Gives the size of largest gain between each pair of rungs.
 */
export function findGains({ mass, reach }: Cluster, { rungs, weights }: Support, gains: Float64Array): number[] {
  const peaks = [];
  // No term is much above 1, so a running total keeps the digits that matter. `gains` first holds what leaves it.
  let gain = 0;
  gains.fill(0);
  for (let first = 0, end = 0, index = 0; first < rungs.length; first++) {
    let peak = index;
    let peakGain = 0;
    for (const last = rungs[first]; index <= last;) {
      while (end < rungs.length && rungs[end] < reach[index]) end++;
      let total = 0;
      for (let rung = first; rung < end; rung++) total += weights[rung];
      const nextRung = end < rungs.length ? rungs[end] : mass.length;
      for (const perMass = 1 / total; index <= last && reach[index] <= nextRung; index++) {
        const term = mass[index] * perMass;
        if (reach[index] < mass.length) gains[reach[index]] += term;
        gains[index] = gain += term - gains[index];
        if (gain < peakGain) continue;
        peakGain = gain;
        peak = index;
      }
    }
    peaks.push(peak);
  }
  return peaks;
}

/** The mean, over requests, of the logarithm of the largest gain in their window. It too bounds the gap. */
export function meanLogGain({ mass, reach }: Cluster, gains: Float64Array): number {
  const indexes = reach.map((_, index) => index);
  const largest = new Windows(new Float64Array(mass.length), indexes, reach, 0).gather(gains, true);
  return sum(mass.map((share, index) => share * Math.log(Math.max(1, largest[index])))) / sum(mass);
}

/** The sizes that lie one, two, ... `depth` whole windows above and below a rung. */
export function echoesOf({ reach }: Cluster, rung: number, depth: number): number[] {
  const echoes = [];
  for (let step = 0, above = rung; step < depth && above + 1 < reach.length; step++) {
    echoes.push((above = reach[above + 1] - 1));
  }
  for (let step = 0, below = rung; step < depth && reach[0] <= below; step++) {
    echoes.push((below = countBelow(reach, below + 1) - 1));
  }
  return echoes;
}
