import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Encoding } from '../../catalog/catalog.js';
import { confirmedPart } from '../../learning/view.js';
import { candidatesOf } from '../../plan/candidates.js';
import { type Evaluation, listExposed, type SchemeSummary, summarise } from '../../plan/summary.js';
import { verdictOf } from '../../plan/verdict.js';
import { visitVerdictOf } from '../../plan/visit-verdict.js';
import type { Ladder } from '../../scheme/ladder.js';
import { crowdsOf } from '../../scheme/measures/crowds.js';
import { measure, unpaddedBits } from '../../scheme/measures/leakage.js';
import { hasFactorLimit, type Settings } from '../../scheme/settings.js';
import { solveTable } from '../../scheme/solve.js';
import { sizeTable } from '../../scheme/table.js';
import type { SiteMap } from '../../visits/site/site-map.js';
import type { SolvingOptions } from '../options.js';
import type { Problem, Problems } from './problem.js';
import type { Ladders } from '../scheme.js';

/** As many as the admin page can usefully show. */
const EXPOSED_OBJECTS = 20;

/** All that a comparison needs to keep of a problem. */
type Costed = Pick<Problem, 'table' | 'wholeCost'>;

type Evaluations = Record<Encoding, Evaluation>;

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

  constructor(private readonly options: Pick<SolvingOptions, 'settings' | 'coverRequests' | 'behindFront'>) {
    const { settings } = options;
    this.#candidates = candidatesOf({
      ...settings,
      maxFactors: hasFactorLimit(settings) ? [settings.maxFactor] : undefined,
    });
    for (const candidate of this.#candidates) this.#suite.set(candidate, undefined);
  }

  /** Quick: the comparison is that of the run before, until `compare` renews it. */
  evaluate(problems: Problems, ladders: Ladders, solveMs: number, site?: SiteMap): Evaluations {
    // Where only gzip clients have come, nothing is known of plain sizes, and the gzip figures are all there is.
    const identity = problems.identity.view.keys.length > 0 ? 'identity' : 'gzip';
    const gzip = this.#evaluate(problems.gzip, ladders.gzip, solveMs);
    const alike =
      problems[identity].table === problems.gzip.table &&
      ladders[identity] === ladders.gzip &&
      (identity === 'gzip' || problems.gzip.guesses === 0);
    const { settings, coverRequests = false, behindFront } = this.options;
    const inUse = { catalog: problems.gzip.view, ladder: ladders.gzip, settings, coverRequests, behindFront };
    const visits = site && visitVerdictOf(site, inUse, gzip.verdict!, problems.gzip);
    const costed = ({ table, wholeCost }: Costed): Costed => ({ table, wholeCost });
    this.#last = {
      tables: { identity: costed(problems[identity]), gzip: costed(problems.gzip) },
      evaluations: {
        identity: alike ? gzip : this.#evaluate(problems.identity, ladders.identity, solveMs),
        gzip: { ...gzip, visits },
      },
    };
    return this.#withSuite(this.#last.evaluations);
  }

  /** Renews the oldest comparisons, at least one, until all are done or the time is up. */
  async compare(timeLeftMs: number): Promise<Evaluations | undefined> {
    if (!this.#last) return undefined;
    const { tables, evaluations } = this.#last;
    const endsAt = performance.now() + timeLeftMs;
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
    const current = summarise(table, ladder, this.options.settings, solveMs, wholeCost);
    // An object whose size is a guess may be anywhere, so it keeps no other company.
    const isPartlyGuessed = view.guessed.size > 0 && view.guessed.size < view.keys.length;
    const confirmed = isPartlyGuessed ? confirmedPart(view) : view;
    const confirmedTable = isPartlyGuessed ? sizeTable(confirmed) : table;
    const alone = isPartlyGuessed ? measure(confirmedTable, ladder).aloneCount : 0;
    const { crowd } = this.options.settings;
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
      identity: { ...identity, suite: suite.map((summaries) => summaries.identity) },
      gzip: { ...gzip, suite: suite.map((summaries) => summaries.gzip) },
    };
  }
}
