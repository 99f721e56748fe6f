import { keepBlocks } from './keep-blocks.js';
import { keepWeights } from './keep-weights.js';
import { hasRungFor, ladderOf, type Ladder } from '../ladder.js';
import { tradeoffOf } from '../measures/leakage.js';
import { takesBudget, type AlgorithmName, type Settings } from '../settings.js';
import type { SizeTable } from '../table.js';

/** The others are defined by a rule, or by having a rung at every size. */
const FREE_TO_KEEP_RUNGS: readonly AlgorithmName[] = ['pop', 'pwod', 'budget', 'prp', 'prp-budget'];

/**
 * `next`, with the rungs of `previous` kept wherever they need not move, since each move strands cached copies. The
 * result has a rung for every size, keeps to the budget, and leaks at most `toleranceBits` more than `next`.
 */
export function keepRungs(
  table: SizeTable,
  previous: Ladder,
  next: Ladder,
  settings: Settings,
  toleranceBits: number,
): Ladder {
  if (!(toleranceBits >= 0)) throw new RangeError(`The tolerance must be 0 bits or more; got ${toleranceBits}`);
  const comparable = previous.mode === next.mode && previous.rungs.length > 0 && table.sizes.length > 0;
  if (!comparable || !FREE_TO_KEEP_RUNGS.includes(next.algorithm)) return next;

  const nextBits = tradeoffOf(table, next).mutualInformation;
  const maxBits = nextBits + toleranceBits;
  const budget = takesBudget(next.algorithm) ? settings.budget : undefined;
  // pwod is about maximal leakage, which is the logarithm of the number of rungs.
  const maxRungs = next.algorithm === 'pwod' ? Math.floor(next.rungs.length * 2 ** toleranceBits) : undefined;
  const accepts = (ladder: Ladder): boolean => {
    if (ladder.rungs.length > (maxRungs ?? Infinity)) return false;
    const { mutualInformation, bandwidthMultiplier } = tradeoffOf(table, ladder);
    return mutualInformation <= maxBits && bandwidthMultiplier <= 1 + (budget ?? Infinity);
  };

  const unmoved = ladderOf(settings, previous.rungs, previous.weights, previous.tilt);
  const keep = next.mode === 'per-object' ? keepBlocks : keepWeights;
  const kept =
    table.sizes.every((size) => hasRungFor(unmoved, size)) && accepts(unmoved)
      ? unmoved
      : keep(table, unmoved, next, { maxBits, budget, maxRungs });
  if (kept === undefined || (kept !== unmoved && !accepts(kept))) return next;
  if (next.optimalityGap === undefined) return kept;
  const loss = tradeoffOf(table, kept).mutualInformation - nextBits;
  return { ...kept, optimalityGap: next.optimalityGap + Math.max(0, loss) };
}
