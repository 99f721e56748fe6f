import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Encoding } from '../../catalog/catalog.js';
import { confirmedPart } from '../../learning/view.js';
import { observe } from '../../observer/observe.js';
import { costCurve, type CurvePoint } from '../../observer/search.js';
import { bySegmentOf } from '../../observer/search/video-crowd.js';
import { assess } from '../../plan/assess.js';
import { candidatesOf } from '../../plan/candidates.js';
import { type Evaluation, listExposed, type SchemeSummary, summarise } from '../../plan/summary.js';
import { verdictOf } from '../../plan/verdict.js';
import type { Ladder } from '../../scheme/ladder.js';
import { crowdsOf } from '../../scheme/measures/crowds.js';
import { measure, unpaddedBits } from '../../scheme/measures/leakage.js';
import { hasFactorLimit, type Settings } from '../../scheme/settings.js';
import { solveTable } from '../../scheme/solve.js';
import { sizeTable } from '../../scheme/table.js';
import type { Problem, Problems } from './problem.js';
import type { Scenes } from './scene.js';
import type { Chosen } from './scheme-choice.js';
import type { Evaluations } from '../status.js';

/** As many as the admin page can usefully show. */
const EXPOSED_OBJECTS = 20;

/** All that a comparison needs to keep of a problem. */
type Costed = Pick<Problem, 'table' | 'wholeCost'>;

type Curves = Partial<Record<Encoding, CurvePoint[]>>;

function solveAndSummarise({ table, wholeCost }: Costed, settings: Settings): SchemeSummary {
  const started = performance.now();
  const ladder = solveTable(table, settings);
  return summarise(table, ladder, settings, performance.now() - started, wholeCost);
}

/** The figures of the scheme in use, and what every algorithm would do in its place. */
export class Evaluator {
  readonly #candidates: readonly Settings[];
  /** Oldest first. */
  readonly #suite = new Map<Settings, Record<Encoding, SchemeSummary> | undefined>();
  #last?: { tables: Record<Encoding, Costed>; evaluations: Evaluations };
  #curves: Curves = {};
  #drawCurve?: () => Curves;

  constructor(private readonly settings: Settings) {
    const maxFactors = hasFactorLimit(settings) ? [settings.maxFactor] : undefined;
    this.#candidates = candidatesOf({ ...settings, maxFactors });
    for (const candidate of this.#candidates) this.#suite.set(candidate, undefined);
  }

  /**
   * `problems` hold the objects that the ladders pad, and `scenes` all objects. The comparison and the curve are those
   * of the run before, until `compare` renews them.
   */
  evaluate(problems: Problems, scenes: Scenes, chosen: Chosen, client: Encoding, solveMs: number): Evaluations {
    const { settings } = this;
    const { ladders, table, goals } = chosen;
    // Where only gzip clients have come, nothing is known of plain sizes, and the gzip figures are all there is.
    const identity = problems.identity.view.keys.length > 0 ? 'identity' : 'gzip';
    const gzip = this.#evaluate(problems.gzip, ladders.gzip, solveMs);
    const alike =
      problems[identity].table === problems.gzip.table &&
      ladders[identity] === ladders.gzip &&
      (identity === 'gzip' || problems.gzip.guesses === 0);
    const observed = (encoding: Encoding, evaluation: Evaluation): Evaluation => {
      const { subject, deployment } = scenes[encoding];
      const padding = { ladder: ladders[encoding], bySegment: bySegmentOf(table) };
      const { wholeCost } = problems[encoding];
      const solution = { settings, verdict: evaluation.verdict!, goal: goals?.[encoding], wholeCost };
      // Advice may take a search, which is not worth making for a minority of clients.
      const figures =
        encoding === 'gzip' || encoding === client
          ? assess(subject, deployment, padding, solution)
          : { observation: observe(subject, deployment, padding), goal: solution.goal };
      return { ...evaluation, ...figures, objects: subject.catalog.keys.length };
    };
    const costed = ({ table, wholeCost }: Costed): Costed => ({ table, wholeCost });
    this.#last = {
      tables: { identity: costed(problems[identity]), gzip: costed(problems.gzip) },
      evaluations: {
        identity: observed('identity', alike ? gzip : this.#evaluate(problems.identity, ladders.identity, solveMs)),
        gzip: observed('gzip', gzip),
      },
    };
    const { subject, deployment } = scenes[client];
    this.#drawCurve = () => ({ [client]: costCurve(subject, deployment, table) });
    return this.#withSuite(this.#last.evaluations);
  }

  /** Renews the oldest comparisons, at least one, until all are done or the time is up. */
  async compare(timeLeftMs: number): Promise<Evaluations | undefined> {
    if (!this.#last) return undefined;
    const { tables, evaluations } = this.#last;
    const endsAt = performance.now() + timeLeftMs;
    if (timeLeftMs > 0 && this.#drawCurve) [this.#curves, this.#drawCurve] = [this.#drawCurve(), undefined];
    for (const settings of [...this.#suite.keys()]) {
      // Lets counts and look-ups in between.
      await nextTurn();
      const gzip = solveAndSummarise(tables.gzip, settings);
      const identity =
        tables.identity.table === tables.gzip.table ? gzip : solveAndSummarise(tables.identity, settings);
      this.#suite.delete(settings);
      this.#suite.set(settings, { identity, gzip });
      if (performance.now() >= endsAt) break;
    }
    return this.#withSuite(evaluations);
  }

  #evaluate({ view, table, wholeCost, guesses }: Problem, ladder: Ladder, solveMs: number): Evaluation {
    const current = summarise(table, ladder, this.settings, solveMs, wholeCost);
    // An object whose size is a guess may be anywhere, so it keeps no other company.
    const isPartlyGuessed = view.guessed.size > 0 && view.guessed.size < view.keys.length;
    const confirmed = isPartlyGuessed ? confirmedPart(view) : view;
    const confirmedTable = isPartlyGuessed ? sizeTable(confirmed) : table;
    const alone = isPartlyGuessed ? measure(confirmedTable, ladder).aloneCount : 0;
    const { crowd } = this.settings;
    const crowds = isPartlyGuessed && crowd !== undefined && crowdsOf(confirmedTable, ladder, crowd);
    return {
      objects: view.keys.length,
      unpaddedBits: unpaddedBits(table),
      verdict: verdictOf(table, current, wholeCost),
      uncoveredObjects: guesses,
      current: { ...current, ...crowds, aloneCount: Math.max(current.aloneCount, alone) },
      suite: [],
      exposed: listExposed(confirmed, confirmedTable, ladder, EXPOSED_OBJECTS),
    };
  }

  #withSuite({ identity, gzip }: Evaluations): Evaluations {
    const suite = this.#candidates.flatMap((candidate) => this.#suite.get(candidate) ?? []);
    return {
      identity: { ...identity, curve: this.#curves.identity, suite: suite.map((summaries) => summaries.identity) },
      gzip: { ...gzip, curve: this.#curves.gzip, suite: suite.map((summaries) => summaries.gzip) },
    };
  }
}
