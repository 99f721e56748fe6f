import { observe } from '../../observer/observe.js';
import { ROUNDING, WORTHWHILE_GAIN } from '../../observer/protection.js';
import { type Found, type GoalOutcome, searchScheme, worstOf } from '../../observer/search.js';
import { bySegmentOf } from '../../observer/search/video-crowd.js';
import type { Ladder } from '../../scheme/ladder.js';
import type { Settings } from '../../scheme/settings.js';
import type { CrowdTable } from '../../video/crowd-table.js';
import { isCostKnown, isOverBudget, savesEnough } from './gain.js';
import type { Choice } from './ladder-choice.js';
import type { Problem } from './problem.js';
import type { Scene } from './scene.js';
import type { Situation } from './scheme-choice.js';

/** A search may take minutes, so one that could only save bytes runs no more often than this, unless it is asked for. */
const SEARCH_PAUSE_MS = 3_600_000;

/** A scheme that only just keeps the goal would lose it to the next drift in popularity, so later ones aim this share lower. */
const DRIFT_MARGIN = 0.1;

interface Padded {
  readonly ladder: Ladder;
  readonly table?: CrowdTable;
}

type GoalChosen = Padded & Choice & { readonly goal: GoalOutcome };

/** Keeps `--max-guess` for one kind of client, with as few new schemes as that takes. */
export class GoalChoice {
  #searchedAt = performance.now();
  /** Where the last search could not meet the goal: its floor, and the figure of the scheme that it left in use. */
  #unmet?: { floor: GoalOutcome['floor']; figure: number };

  constructor(private readonly settings: Settings & { readonly maxGuess: number }) {}

  /** Only the client that `choosesVideo` may change the table, since all clients share it. */
  choose(
    scene: Scene,
    problem: Problem,
    inUse: Padded,
    { asked, relearning }: Situation,
    choosesVideo: boolean,
  ): GoalChosen {
    const { maxGuess, budget } = this.settings;
    const keepsGoal = (figure: number): boolean => figure <= maxGuess + ROUNDING;
    const judge = ({ ladder, table }: Padded): { figure: number; cost: number } => {
      const observation = observe(scene.subject, scene.deployment, { ladder, bySegment: bySegmentOf(table) });
      return { figure: worstOf(observation), cost: observation.cost!.multiplier };
    };
    const outcome = (padded: Padded, figure: number, reason?: string): GoalChosen => {
      const met = keepsGoal(figure);
      return { ...padded, reason, goal: { maxGuess, met, floor: met ? undefined : this.#unmet?.floor } };
    };

    const now = judge(inUse);
    const { statedCount, keys } = problem.view;
    // With only traffic to go by, a few objects say too little of the rest.
    if (keys.length === 0 || (statedCount === 0 && !isCostKnown(problem))) return outcome(inUse, now.figure);
    const isFirst = inUse.ladder.rungs.length === 0;
    const misses = !keepsGoal(now.figure);
    const overspends = !relearning && isOverBudget(problem, now.cost, budget);
    const hasWorsened = misses && now.figure > (this.#unmet?.figure ?? -1) + WORTHWHILE_GAIN;
    const isDue = !relearning && (asked || performance.now() - this.#searchedAt > SEARCH_PAUSE_MS);
    if (!isFirst && !overspends && !hasWorsened && !isDue) return outcome(inUse, now.figure);

    const found = this.#search(scene, inUse.table, choosesVideo, !isFirst && problem.noise > 0);
    const next = { ladder: found.ladder, table: choosesVideo ? found.video?.table : inUse.table };
    const then = judge(next);
    const reaches = keepsGoal(then.figure);
    let reason: string | undefined;
    if (isFirst) reason = 'these settings are new';
    else if (misses && reaches) reason = 'an observer guessed right more often than max-guess allows';
    else if (misses && then.figure <= now.figure - WORTHWHILE_GAIN) reason = 'it comes closer to max-guess';
    else if (overspends && then.cost < now.cost) reason = 'padding had outgrown the budget';
    else if (!relearning && (reaches || then.figure <= now.figure) && savesEnough(now.cost, then.cost)) {
      reason = 'it protects as well for fewer bytes';
    }
    const [chosen, { figure }] = reason ? [next, then] : [inUse, now];
    this.#searchedAt = performance.now();
    this.#unmet = keepsGoal(figure) ? undefined : { floor: found.floor, figure };
    return outcome(chosen, figure, reason);
  }

  #search(
    { subject, deployment }: Scene,
    table: CrowdTable | undefined,
    choosesVideo: boolean,
    drifts: boolean,
  ): Found {
    const { settings } = this;
    const videoCrowd = choosesVideo ? settings.videoCrowd : table?.crowd;
    const search = (maxGuess: number): Found =>
      searchScheme(subject, deployment, { ...settings, maxGuess, videoCrowd }, table);
    const lower = drifts && !this.#unmet ? search(settings.maxGuess * (1 - DRIFT_MARGIN)) : undefined;
    return lower?.met ? lower : search(settings.maxGuess);
  }
}
