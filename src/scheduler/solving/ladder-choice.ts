import type { Encoding } from '../../catalog/catalog.js';
import { hasRungFor, type Ladder } from '../../scheme/ladder.js';
import { tradeoffOf } from '../../scheme/measures/leakage.js';
import { solveTable } from '../../scheme/solve.js';
import { keepRungs } from '../../scheme/stability/keep-rungs.js';
import { ontoGrid } from '../../scheme/stability/onto-grid.js';
import type { SolvingOptions } from '../options.js';
import { chooseCrowds } from './crowd-choice.js';
import { gainWorthPublishing, isCostKnown, isOverBudget } from './gain.js';
import type { Problem, Problems } from './problem.js';
import type { Ladders } from '../scheme.js';

/** The part of the least gain that may be given up to leave rungs, and so cached copies, where they are. */
const STABILITY_SHARE = 0.25;

export interface Choice {
  readonly ladder: Ladder;
  /** Why the ladder is a new one. */
  readonly reason?: string;
}

/** Which ladders to serve: those in use, or new ones where the gain is worth outdating cached copies. */
export class LadderChoice {
  /** The sizes of the objects that had no rung at the last run. */
  readonly #uncovered: Record<Encoding, Map<string, number>> = { identity: new Map(), gzip: new Map() };
  /** The last optimum, as a warm start. */
  readonly #optimum: Partial<Ladders> = {};

  constructor(private readonly options: Pick<SolvingOptions, 'settings' | 'minGainBits'>) {}

  choose(problems: Problems, before: Ladders, relearning: boolean): { ladders: Ladders; reason?: string } {
    const identity = this.#choose('identity', problems.identity, before.identity, relearning);
    const alike = problems.gzip.table === problems.identity.table && before.gzip === before.identity;
    const gzip = alike ? identity : this.#choose('gzip', problems.gzip, before.gzip, relearning);
    return { ladders: { identity: identity.ladder, gzip: gzip.ladder }, reason: identity.reason ?? gzip.reason };
  }

  #choose(encoding: Encoding, known: Problem, current: Ladder, relearning: boolean): Choice {
    const { settings, minGainBits } = this.options;
    // A budget is for all traffic. With only traffic to go by, that takes a fair sample, names seen once included.
    const isSampled = settings.budget !== undefined && known.view.statedCount === 0;
    if (known.view.keys.length === 0 || (isSampled && !isCostKnown(known))) return { ladder: current };
    const problem = isSampled ? { ...known, table: known.trial } : known;
    const { view, table } = problem;
    const optimum = (this.#optimum[encoding] = solveTable(table, settings, this.#optimum[encoding]));
    if (current.rungs.length === 0 && view.statedCount > 0) {
      return { ladder: optimum, reason: 'these settings are new' };
    }
    if (settings.crowd !== undefined) return chooseCrowds(problem, current, optimum, settings, !relearning);

    const uncovered = this.#countUncovered(encoding, problem, current, optimum);
    const gain = relearning ? undefined : gainWorthPublishing(problem, current, optimum, minGainBits);
    let reason: string;
    if (gain !== undefined) reason = `it leaks ${gain.toFixed(3)} bits less`;
    else if (uncovered > 0)
      reason = `${uncovered} ${uncovered === 1 ? 'object was' : 'objects were'} of a size that the old padding did not hide`;
    else if (!relearning && isOverBudget(problem, tradeoffOf(table, current).bandwidthMultiplier, settings.budget))
      reason = 'padding had outgrown the budget';
    else return { ladder: current };
    const next = view.statedCount === 0 && settings.budget === undefined ? ontoGrid(table, optimum) : optimum;
    return { ladder: keepRungs(table, current, next, settings, STABILITY_SHARE * minGainBits), reason };
  }

  /**
   * Stated objects that only a new ladder would give a rung. Learned objects never stop arriving, and a file that
   * grows between any two runs would outgrow each new rung: the grid serves both until there is a gain.
   */
  #countUncovered(encoding: Encoding, { view }: Problem, current: Ladder, optimum: Ladder): number {
    const before = this.#uncovered[encoding];
    const now = (this.#uncovered[encoding] = new Map<string, number>());
    let count = 0;
    for (let index = 0; index < view.statedCount; index++) {
      const size = view.sizes[index];
      if (hasRungFor(current, size) || !hasRungFor(optimum, size) || view.guessed.has(index)) continue;
      now.set(view.keys[index], size);
      if ((before.get(view.keys[index]) ?? size) === size) count++;
    }
    return count;
  }
}
