import type { Ladder } from '../../scheme/ladder.js';
import { crowdsOf } from '../../scheme/measures/crowds.js';
import { tradeoffOf } from '../../scheme/measures/leakage.js';
import type { Settings } from '../../scheme/settings.js';
import { keepCrowds } from '../../scheme/stability/keep-crowds.js';
import { isCostKnown, savesEnough } from './gain.js';
import type { Choice } from './ladder-choice.js';
import type { Problem } from './problem.js';

/** A crowd's ladder changes to keep its promise, or to keep it for far fewer bytes. Leakage does not move it. */
export function chooseCrowds(
  problem: Problem,
  current: Ladder,
  optimum: Ladder,
  settings: Settings,
  trustsWeights: boolean,
): Choice {
  const { table } = problem;
  const promised = settings.crowd!;
  const best = crowdsOf(table, optimum, promised);
  const fallsShort = (ladder: Ladder): boolean => {
    const { shortOfCrowd, smallestCrowd } = crowdsOf(table, ladder, promised);
    if (shortOfCrowd !== best.shortOfCrowd) return shortOfCrowd > best.shortOfCrowd;
    return smallestCrowd < Math.min(best.smallestCrowd, promised);
  };
  const costOf = (ladder: Ladder): number => tradeoffOf(table, ladder).bandwidthMultiplier;
  const isWasteful = (ladder: Ladder): boolean => savesEnough(costOf(ladder), costOf(optimum));

  if (fallsShort(current)) {
    const mended = keepCrowds(table, current, settings);
    return {
      ladder: fallsShort(mended) || isWasteful(mended) ? optimum : mended,
      reason: 'a crowd had become too small',
    };
  }
  // The grid is kept while only traffic tells of the objects: it also serves those that are not yet known.
  if (trustsWeights && current.rungs.length > 0 && isCostKnown(problem) && isWasteful(current)) {
    return { ladder: optimum, reason: 'the same crowds cost fewer bytes' };
  }
  return { ladder: current };
}
