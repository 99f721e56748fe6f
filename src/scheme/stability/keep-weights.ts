import { countBelow, sortedUnion, sum } from '../arrays.js';
import type { Allowance } from './keep-blocks.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { tradeoffOf } from '../measures/leakage.js';
import { dropIdleRungs } from '../optimisers/reweigh.js';
import { fitTilt } from '../optimisers/spending.js';
import type { SizeTable } from '../table.js';

/** The shares of the new ladder to try in a blend, least first. */
const BLENDS = [1 / 256, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4];
/** A rung that no object would draw this often is left out, so that blends of blends do not grow without end. */
const LEAST_USE = 0.01;
/** Nor may a blend have more than this many times the new ladder's rungs. */
const MAX_GROWTH = 4;

/** Blends two per-request ladders. Leakage is convex in the weights, so a little of the new one often does. */
export function keepWeights(
  table: SizeTable,
  previous: Ladder,
  next: Ladder,
  allowance: Allowance,
): Ladder | undefined {
  const rungs = sortedUnion(previous.rungs, next.rungs);
  const [oldWeights, newWeights] = [previous, next].map((ladder) => {
    const weights = new Float64Array(rungs.length);
    const total = sum(ladder.weights);
    ladder.rungs.forEach((rung, index) => (weights[countBelow(rungs, rung)] = ladder.weights[index] / total));
    return weights;
  });
  for (const blend of BLENDS) {
    const weights = oldWeights.map((weight, index) => (1 - blend) * weight + blend * newWeights[index]);
    let ladder: Ladder | undefined = dropIdleRungs(table, ladderOf(next, rungs, weights, next.tilt), LEAST_USE);
    if (ladder.rungs.length > MAX_GROWTH * next.rungs.length) continue;
    if (allowance.budget !== undefined) ladder = fitTilt(table, ladder, allowance.budget);
    if (ladder && tradeoffOf(table, ladder).mutualInformation <= allowance.maxBits) return ladder;
  }
  return undefined;
}
