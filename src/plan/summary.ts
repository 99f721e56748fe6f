import type { Catalog } from '../catalog/catalog.js';
import { exposedObjects } from '../scheme/measures/exposure.js';
import type { Ladder } from '../scheme/ladder.js';
import { type Crowds, crowdsOf } from '../scheme/measures/crowds.js';
import { measure, type Measures } from '../scheme/measures/leakage.js';
import type { Mode, Settings } from '../scheme/settings.js';
import { shareOf, type SizeTable } from '../scheme/table.js';
import type { Assessment } from './assess.js';
import type { Verdict } from './verdict.js';
import type { WholeCost } from './whole-cost.js';

export interface SchemeSummary extends Settings, Measures, Partial<Crowds> {
  readonly mode: Mode;
  /** `bandwidthMultiplier` with heads and framing on both sides. */
  readonly wholeMultiplier?: number;
  readonly rungs: number;
  readonly solveMs: number;
  readonly optimalityGap?: number;
}

export interface ExposedObject {
  readonly key: string;
  readonly size: number;
  /** Its share of all requests. */
  readonly share: number;
  readonly certainty: number;
  /** No other object shares a padded size with it. */
  readonly alone: boolean;
}

/** The scheme in use beside the others, for one encoding. */
export interface Evaluation extends Partial<Assessment> {
  readonly objects: number;
  readonly unpaddedBits: number;
  readonly current: SchemeSummary;
  readonly suite: SchemeSummary[];
  readonly exposed: ExposedObject[];
  /** This and the rest are absent from a report that an earlier release stored. */
  readonly verdict?: Verdict;
  /** Objects whose size in this encoding is still a guess. */
  readonly uncoveredObjects?: number;
}

export function summarise(
  table: SizeTable,
  ladder: Ladder,
  settings: Settings,
  solveMs: number,
  wholeCost?: WholeCost,
): SchemeSummary {
  const { algorithm, ...limits } = settings;
  const { mode, optimalityGap } = ladder;
  return {
    algorithm,
    mode,
    ...limits,
    ...(limits.crowd !== undefined && crowdsOf(table, ladder, limits.crowd)),
    ...measure(table, ladder),
    ...(wholeCost && { wholeMultiplier: wholeCost(ladder) }),
    rungs: ladder.rungs.length,
    solveMs,
    ...(optimalityGap !== undefined && { optimalityGap }),
  };
}

/** The most exposed objects first. `table` is that of `catalog.sizes`. */
export function listExposed(catalog: Catalog, table: SizeTable, ladder: Ladder, count: number): ExposedObject[] {
  const { keys, sizes } = catalog;
  return exposedObjects(catalog, table, ladder, count).map(({ index, certainty, alone }) => ({
    key: keys[index],
    size: sizes[index],
    share: shareOf(catalog, table, index),
    certainty,
    alone,
  }));
}
