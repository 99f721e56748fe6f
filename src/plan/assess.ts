import type { Observation, ReaderCost } from '../observer/observation.js';
import { Observer } from '../observer/observer.js';
import { entriesOf, ROUNDING } from '../observer/protection.js';
import type { GoalOutcome } from '../observer/search.js';
import type { Floor } from '../observer/search/floor.js';
import { sendingOf } from '../observer/sending.js';
import type { Deployment, SchemePadding, Subject } from '../observer/subject.js';
import { tradeoffOf } from '../scheme/measures/leakage.js';
import type { Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable } from '../scheme/table.js';
import { adviceFor, searchNotPoor, type Advice } from './advice.js';
import type { Verdict } from './verdict.js';
import { visitRemedyFor } from './visit-remedy.js';
import { visitVerdictFor, type VisitVerdict } from './visit-verdict.js';
import type { WholeCost } from './whole-cost.js';

/** How one scheme protects one deployment, and what to do about it. Plain data. */
export interface Assessment {
  readonly observation: Observation;
  /** Where the objects make a website. */
  readonly visits?: VisitVerdict;
  /** The best first. None unless protection is poor or a goal is missed, and none that gains under two points. */
  readonly advice: readonly Advice[];
  readonly goal?: GoalOutcome;
  /** Where the goal is met, yet protection is poor and nothing does much better. */
  readonly floor?: Floor;
}

export interface Solution {
  readonly settings: Settings;
  /** On padded sizes alone. */
  readonly verdict: Verdict;
  readonly wholeCost?: WholeCost;
  /** What the search found, under `--max-guess`. */
  readonly goal?: GoalOutcome;
}

/** A budget of which the factor allows less than this share is worth a remark. */
const SPENT_ENOUGH = 0.8;

function unspentOf({ catalog }: Subject, { budget, maxGuess, maxFactor, slack }: Settings): ReaderCost['unspent'] {
  if (budget === undefined || maxGuess !== undefined) return undefined;
  const table = sizeTable(catalog);
  const most = solveTable(table, { algorithm: 'pop', maxFactor, slack });
  const spent = tradeoffOf(table, most).bandwidthMultiplier - 1;
  return most.rungs.length > 1 && spent < SPENT_ENOUGH * budget ? { budget, spent, maxFactor } : undefined;
}

/** Quick, unless protection is poor: then it searches for what would do better. */
export function assess(
  subject: Subject,
  deployment: Deployment,
  padding: SchemePadding,
  solution: Solution,
): Assessment {
  const { settings, verdict, wholeCost } = solution;
  const observer = new Observer(subject, deployment);
  const seen = observer.observe(padding);
  // The whole cost is worked out for the ladder alone, so it holds only where that is all there is to pay for.
  const isLadderAlone = Math.abs(seen.cost!.multiplier - verdict.bandwidthMultiplier) < ROUNDING;
  const wholeMultiplier = isLadderAlone ? (verdict.wholeMultiplier ?? wholeCost?.(padding.ladder)) : undefined;
  const observation = {
    ...seen,
    level: seen.level === 'protected' && solution.goal?.met === false ? ('partial' as const) : seen.level,
    cost: { ...seen.cost!, wholeMultiplier, unspent: unspentOf(subject, settings) },
    crowd:
      settings.crowd === undefined ? undefined : observer.undoneCrowds(settings.crowd, sendingOf(padding, deployment)),
  };
  const goal = solution.goal && {
    maxGuess: solution.goal.maxGuess,
    met: solution.goal.met,
    floor: solution.goal.floor,
  };
  const needsAdvice = goal?.met === false || entriesOf(observation.scenarios).some(([, { poor }]) => poor);
  const advice = needsAdvice ? adviceFor({ subject, deployment, padding }, settings, observation, verdict) : [];
  const isStuck = goal?.met && observation.headline.poor && advice.length === 0;
  const floor = isStuck ? searchNotPoor(subject, deployment, observation, settings).floor : undefined;
  const visits = subject.site && visitVerdictFor(subject, deployment, padding, settings);
  const remedy = visits?.poor ? visitRemedyFor({ subject, deployment, padding }, solution) : undefined;
  return { observation, visits: visits && { ...visits, remedy }, advice, goal, floor };
}
