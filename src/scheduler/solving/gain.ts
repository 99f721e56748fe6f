import type { Ladder } from '../../scheme/ladder.js';
import { measure } from '../../scheme/measures/leakage.js';
import type { Problem } from './problem.js';

/**
 * A solver fits the chance in its sample too. With n requests over k padded sizes, that alone shows as a gain in
 * proportion to sqrt(k / n). In simulated steady traffic, each ladder fitted to a sample adds under this multiple.
 */
const CHANCE_GAIN = 0.7;

/** Rounding, which must not count as a gain even where the threshold is 0. */
const NEGLIGIBLE_BITS = 1e-5;

/** A scheme spends its budget to the last byte, so any drift tips it over. This share over, it is solved again. */
const BUDGET_TOLERANCE = 0.05;

/** In simulated steady traffic, chance takes a scheme over its budget by a share of under this over sqrt(n). */
const CHANCE_OVERSPEND = 12;

/** The cost of fewer requests than this says too little to give up the grid for. */
const MIN_BUDGET_SAMPLE = 1000;

/** The bits that `next` leaks less than `current`, where that beats both the threshold and chance. */
export function gainWorthPublishing(
  { trial, noise }: Problem,
  current: Ladder,
  next: Ladder,
  minGainBits: number,
): number | undefined {
  const [before, after] = [measure(trial, current), measure(trial, next)];
  const ignoresPopularity = next.algorithm === 'pwod';
  const gain = ignoresPopularity
    ? before.maxLeakage - after.maxLeakage
    : before.mutualInformation - after.mutualInformation;
  const fitted = ignoresPopularity ? 0 : current.rungs.length === 0 ? 1 : 2;
  const chance = fitted * CHANCE_GAIN * Math.sqrt(2 ** after.mutualInformation) * noise;
  return gain > Math.max(minGainBits, chance, NEGLIGIBLE_BITS) ? gain : undefined;
}

export const isCostKnown = ({ noise }: Problem): boolean => noise <= 1 / Math.sqrt(MIN_BUDGET_SAMPLE);

/** `multiplier` is the padded bytes over the true bytes. */
export function isOverBudget(problem: Problem, multiplier: number, budget: number | undefined): boolean {
  if (budget === undefined || !isCostKnown(problem)) return false;
  return multiplier - 1 > budget * (1 + Math.max(BUDGET_TOLERANCE, CHANCE_OVERSPEND * problem.noise));
}

/** A cheaper scheme is worth outdating cached copies if it saves this share of the padding, and of all bytes. */
const [WORTHWHILE_PADDING, WORTHWHILE_BYTES] = [0.25, 0.01];

export const savesEnough = (before: number, after: number): boolean =>
  before - after > Math.max(WORTHWHILE_PADDING * (before - 1), WORTHWHILE_BYTES);
