import { byOutput, channelOf, type Channel } from '../channel.js';
import type { Ladder } from '../ladder.js';
import type { SizeTable } from '../table.js';

/** Weights stop falling here: far too low to be drawn, yet able to grow back, and never subnormal. */
const LEAST_WEIGHT = 1e-40;

/** One Blahut-Arimoto step, in linear time: each output's weight becomes its share of requests. Works in place. */
export function reweigh({ weights, windows, totals }: Channel, shares: Float64Array): void {
  for (let output = 0; output < weights.length; output++) weights[output] = Math.max(shares[output], LEAST_WEIGHT);
  windows.gather(weights, false, totals);
}

/** Leaves out the rungs that no object draws with probability `leastUse`, save those that a window needs. */
export function dropIdleRungs(table: SizeTable, ladder: Ladder, leastUse: number): Ladder {
  const channel = channelOf(table.sizes, ladder);
  const { windows, weights, totals } = channel;
  // Measured against a window's likeliest rung, so that every window keeps that one.
  const likeliest = windows.gather(weights, true).map((weight, group) => totals[group] / weight);
  const use = byOutput(channel, likeliest, true);
  const isUsed = (_: number, rung: number): boolean => use[rung] >= leastUse;
  return { ...ladder, rungs: ladder.rungs.filter(isUsed), weights: ladder.weights.filter(isUsed) };
}
