import type { Ladder } from '../scheme/ladder.js';
import { resolveSettings, type Settings } from '../scheme/settings.js';
import type { CrowdTable } from '../video/crowd-table.js';
import type { VideoCrowds } from '../video/grouping.js';
import { paddingMultiplier } from './cost.js';
import { memoized } from './memoized.js';
import type { ByScenario, Observation } from './observation.js';
import { Observer } from './observer.js';
import { ROUNDING } from './protection.js';
import { boundFor, boundsFor, figureOf, keepsBounds, measuresOf, type Bounds, type Measure } from './search/bounds.js';
import { floorOf, type Floor } from './search/floor.js';
import { Ladders } from './search/ladders.js';
import { bySegmentOf, chooseVideoCrowds } from './search/video-crowd.js';
import { ALL_ALIKE, sendingOf, type Sending } from './sending.js';
import type { Deployment, SchemePadding, Subject } from './subject.js';

/** Budgets double from here. */
const LEAST_BUDGET = 0.0025;
/** Evenly spaced budgets that are tried below the first that is enough. A larger budget is not always better, so bisection would miss some. */
const FINE_STEPS = 8;
const CURVE_BUDGETS = [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1, 2];

/** Whether `--max-guess` is met, and if not, why. Plain data. */
export interface GoalOutcome {
  readonly maxGuess: number;
  readonly met: boolean;
  readonly floor?: Floor;
}

export interface Found extends GoalOutcome {
  /** Those that were searched for, with the defaults filled in. */
  readonly settings: Settings;
  readonly ladder: Ladder;
  /** Where titles are grouped: the size of a group, and the table. */
  readonly videoCrowd?: number;
  readonly video?: VideoCrowds;
  readonly observation: Observation;
  readonly searchMs: number;
}

/** One ladder, whose figures are each worked out when first needed. */
class Candidate {
  readonly sending: Sending;
  readonly cost: number;
  readonly figure: (measure: Measure) => number;

  constructor(
    observer: Observer,
    readonly padding: SchemePadding,
  ) {
    this.sending = sendingOf(padding, observer.deployment);
    this.cost = paddingMultiplier(observer.subject.catalog, this.sending);
    this.figure = memoized((measure) => figureOf(observer, measure, this.sending));
  }
}

class Search {
  readonly #ladders: Ladders;
  readonly #budgets = [0];
  /** By their rungs: many budgets give the same ladder. */
  readonly #candidates = new Map<string, Candidate>();
  readonly #targetSizes: number[];

  constructor(
    private readonly observer: Observer,
    private readonly settings: Settings,
    private readonly bySegment: SchemePadding['bySegment'],
  ) {
    this.#ladders = new Ladders(observer, settings, bySegment);
    const most = this.#mostAffordable(this.#ladders.mostUseful());
    for (let budget = LEAST_BUDGET; budget < most; budget *= 2) this.#budgets.push(budget);
    this.#budgets.push(most);
    const { catalog, targets = [] } = observer.subject;
    const sizes = new Map(targets.map((key) => [key, 0]));
    if (sizes.size > 0) catalog.keys.forEach((key, at) => sizes.has(key) && sizes.set(key, catalog.sizes[at]));
    this.#targetSizes = targets.map((key) => sizes.get(key)!);
  }

  /** One for each doubling of the budget that the limits allow, the cheapest first. */
  coarse(): Candidate[] {
    const all = [...new Set(this.#budgets.map((budget) => this.#candidateAt(budget)))];
    return all.filter((candidate, at) => at === 0 || this.#isAffordable(candidate));
  }

  cheapest(bounds: Bounds, targetBounds: readonly number[]): Candidate | undefined {
    let best: Candidate | undefined;
    for (const solve of this.#ladders.solvers) {
      /** Whether this budget is enough, or already costs more than the best. */
      const ends = (budget: number): boolean => {
        const ladder = solve(budget);
        const plain = this.#candidateFor(ladder);
        if (best && plain.cost >= best.cost) return true;
        if (!keepsBounds(bounds, plain.figure)) return false;
        const hiding = this.#hidingTargets(ladder, targetBounds, best?.cost ?? Infinity);
        if (hiding && keepsBounds(bounds, hiding.figure)) best = hiding;
        return hiding === plain;
      };
      const last = this.#budgets.findIndex(ends);
      if (last <= 0) continue;
      const [from, to] = this.#budgets.slice(last - 1);
      for (let step = 1; step < FINE_STEPS && !ends(from + ((to - from) * step) / FINE_STEPS);) step++;
    }
    return best;
  }

  #candidateAt(budget: number): Candidate {
    return this.#candidateFor(this.#ladders.solvers[0](budget));
  }

  #candidateFor(ladder: Ladder): Candidate {
    const name = Buffer.from(ladder.rungs.slice().buffer).toString('latin1');
    if (!this.#candidates.has(name)) {
      this.#candidates.set(name, new Candidate(this.observer, { ladder, bySegment: this.bySegment }));
    }
    return this.#candidates.get(name)!;
  }

  #isAffordable({ cost }: Candidate): boolean {
    return cost <= 1 + (this.settings.budget ?? Infinity) + ROUNDING;
  }

  /** The ceiling is a share of all traffic, and a ladder's budget is a share of the objects that it is solved for. */
  #mostAffordable(mostUseful: number): number {
    const isAffordable = (budget: number): boolean => this.#isAffordable(this.#candidateAt(budget));
    const { budget: ceiling } = this.settings;
    if (ceiling === undefined || isAffordable(mostUseful)) return mostUseful;
    let [low, high] = [0, Math.min(mostUseful, Math.max(ceiling, LEAST_BUDGET))];
    while (isAffordable(high)) [low, high] = [high, Math.min(mostUseful, 2 * high)];
    for (let step = 0; step < FINE_STEPS / 2; step++) {
      if (isAffordable((low + high) / 2)) low = (low + high) / 2;
      else high = (low + high) / 2;
    }
    return low;
  }

  /** Joins crowds until every target is hidden. That is far cheaper than the budget at which the solver would. */
  #hidingTargets(solved: Ladder, targetBounds: readonly number[], costToBeat: number): Candidate | undefined {
    for (let ladder: Ladder | undefined = solved; ladder;) {
      const candidate = this.#candidateFor(ladder);
      if (candidate.cost >= costToBeat || !this.#isAffordable(candidate)) break;
      const certainties = this.observer.targetCertainties(candidate.sending);
      const exposed = this.#targetSizes.filter((_, at) => certainties[at] > targetBounds[at]);
      if (exposed.length === 0) return candidate;
      ladder = this.#ladders.merged(ladder, exposed);
    }
    return undefined;
  }
}

/** The figure that `maxGuess` limits. */
export const worstOf = ({ headline, targets = [] }: Observation): number =>
  Math.max(headline.guessProbability, targets[0]?.certainty ?? 0);

/**
 * The cheapest scheme that is found whose headline, and whose certainty on each target, is at most `maxGuess`. Where
 * there is none, it is the cheapest near the floor. `earlier` is the video table in use, whose sizes are kept if they can be.
 */
export function searchScheme(
  subject: Subject,
  deployment: Deployment,
  goal: Partial<Settings> & { readonly maxGuess: number },
  earlier?: CrowdTable,
): Found {
  const started = performance.now();
  const { maxGuess } = goal;
  const settings = resolveSettings(goal);
  const observer = new Observer(subject, deployment);
  const measures = measuresOf(observer);
  const ideal: Bounds = new Map(measures.map((measure) => [measure, figureOf(observer, measure, ALL_ALIKE)]));
  const video = chooseVideoCrowds(observer, settings, boundsFor(ideal, maxGuess), earlier);
  const search = new Search(observer, settings, bySegmentOf(video?.table));
  const targetBounds = (least: number[]): number[] => least.map((certainty) => boundFor(certainty, maxGuess));

  let [floors, targetFloors] = [ideal, observer.targetCertainties(ALL_ALIKE)];
  let best = search.cheapest(boundsFor(floors, maxGuess), targetBounds(targetFloors));
  if (!best) {
    // The limits, or responses that cannot be padded, keep every ladder above the ideal.
    const tried = search.coarse();
    const highestOf = ({ figure }: Candidate): number => Math.max(...measures.map(figure));
    const totalOf = ({ figure }: Candidate): number => measures.reduce((total, measure) => total + figure(measure), 0);
    const lowest = tried.reduce((a, b) => ((highestOf(b) - highestOf(a) || totalOf(b) - totalOf(a)) < 0 ? b : a));
    floors = new Map(measures.map((measure) => [measure, lowest.figure(measure)]));
    targetFloors = observer.targetCertainties(lowest.sending);
    best = search.cheapest(boundsFor(floors, maxGuess), targetBounds(targetFloors)) ?? lowest;
  }

  const observation = observer.observe(best.padding);
  const met = worstOf(observation) <= maxGuess + ROUNDING;
  const floorFor = (): Floor => {
    const floor = floorOf(observer, ideal, floors, maxGuess, best.sending);
    if (floor.guessProbability > maxGuess + ROUNDING) return floor;
    const stuck = (observation.targets ?? []).filter(({ certainty }) => certainty > maxGuess + ROUNDING);
    const isLimited = observer.targetCertainties(ALL_ALIKE).every((certainty) => certainty <= maxGuess + ROUNDING);
    return {
      scenario: subject.site ? 'arrival' : 'object',
      guessProbability: targetFloors.reduce((most, certainty) => Math.max(most, certainty), 0),
      cause: isLimited ? 'limits' : 'targets',
      aloneCount: isLimited ? 0 : stuck.length,
      alone: isLimited ? [] : stuck.slice(0, 20).map(({ key }) => key),
    };
  };
  const { ladder } = best.padding;
  return {
    settings,
    ladder,
    video,
    videoCrowd: video?.table.crowd,
    observation,
    maxGuess,
    met,
    floor: met ? undefined : floorFor(),
    searchMs: performance.now() - started,
  };
}

export interface CurvePoint {
  /** Padded bytes over true bytes. */
  readonly multiplier: number;
  /** The headline. */
  readonly guessProbability: number;
  readonly scenarios: ByScenario<number>;
}

/** What more bytes buy, with no limit on the factor, the cheapest first. Video keeps the table that is given. */
export function costCurve(subject: Subject, deployment: Deployment, table?: CrowdTable): CurvePoint[] {
  const observer = new Observer(subject, deployment);
  const bySegment = bySegmentOf(table);
  const [solve] = new Ladders(observer, resolveSettings({ maxGuess: 1 }), bySegment).solvers;
  const points: CurvePoint[] = [];
  for (const budget of CURVE_BUDGETS) {
    const { cost, figure } = new Candidate(observer, { ladder: solve(budget), bySegment });
    if (points.length > 0 && cost <= points.at(-1)!.multiplier) continue;
    const scenarios = Object.fromEntries(observer.scenarios.map((name) => [name, figure(name)]));
    points.push({ multiplier: cost, guessProbability: Math.max(...Object.values(scenarios)), scenarios });
  }
  return points;
}
