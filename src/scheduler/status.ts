import type { Encoding } from '../catalog/catalog.js';
import type { CurvePoint } from '../observer/search.js';
import type { Evaluation } from '../plan/summary.js';
import type { Settings } from '../scheme/settings.js';
import type { Draft } from './scheme.js';

/** `curve` is what more bytes would buy, for the kind of client that most requests come from. */
export type Evaluations = Record<Encoding, Evaluation & { readonly curve?: readonly CurvePoint[] }>;

export interface Run {
  at: number;
  durationMs: number;
  solveMs: number;
  published: boolean;
  reason: string;
  error?: string;
}

export interface SchedulerStatus {
  ready: boolean;
  /** 0 while there is no scheme. */
  version: number;
  publishedAt?: number;
  settings: Settings;
  /** The share of traffic whose padded size changed with this version. */
  changedShare?: number;
  /** Set while a cache in front may still hold copies at the padded sizes of an earlier version. */
  oldCopies?: { until: number };
  /** The kind of client that most requests come from. The headline is theirs. */
  client?: Encoding;
  /** The share of this replica's recent responses that left without padding. */
  bareShare: number;
  evaluations?: Evaluations;
  lastRun?: Run;
  failedRuns: number;
  store: { kind: string; connected: boolean; scheduling: boolean };
  warnings: string[];
}

export interface RecomputeResult {
  published: boolean;
  reason: string;
  version: number;
}

export interface FoundObject {
  key: string;
  size: number;
  gzipSize: number;
  share: number;
}

/** Messages by topic, so that one whose figures change is still the same warning. */
export type Warnings = Record<string, string | undefined>;

/** What the scheduling replica tells the others of its last run. */
export interface Report {
  settings: Settings;
  lastRun: Run;
  client?: Encoding;
  evaluations?: Evaluations;
  warnings: Warnings;
  /** The latest request to recompute that has been carried out, and what came of it. */
  answer?: { request: number; result: RecomputeResult };
}

/** What the worker makes of one run. The figures are those of the draft, or else of the scheme in use. */
export interface Outcome extends Pick<Report, 'client' | 'evaluations' | 'warnings'>, Pick<Run, 'reason' | 'solveMs'> {
  /** Absent where the scheme in use should stay. */
  readonly draft?: Draft;
}

export const NOTHING_TO_SOLVE: Outcome = { reason: 'no objects are known', solveMs: 0, warnings: {} };
