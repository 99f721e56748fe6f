import type { TrafficSource } from '../../admin/status.js';
import type { ErrorCode } from '../../errors.js';
import type { Log } from '../../padder/tally.js';
import type { SchemeSnapshot, SchemeUpdate } from '../../scheduler/mirror.js';
import type { KeyPair } from '../certificates/key-pair.js';
import type { ServingOptions } from '../serving.js';

/** A site is known by its index. */
export type ToWorker =
  | { kind: 'start'; options: ServingOptions; snapshots: SchemeSnapshot[] }
  | { kind: 'scheme'; site: number; update: SchemeUpdate }
  | { kind: 'certificate'; site: number; pair: KeyPair }
  | { kind: 'report'; round: number }
  | { kind: 'outdated'; site: number; name: string }
  | { kind: 'stop' };

interface SiteReport extends Pick<TrafficSource, 'traffic' | 'warnings'> {
  /** Requests counted since the last report. */
  readonly batches: Uint8Array[];
}

export interface WorkerReport {
  readonly kind: 'report';
  readonly sites: SiteReport[];
  /** The last round that the primary has asked this worker for. */
  readonly round: number;
}

export type ToPrimary =
  | { kind: 'loaded' }
  | { kind: 'outdated'; site: number; name: string }
  | { kind: 'listening'; url: string }
  | { kind: 'failed'; message: string; code: ErrorCode }
  | { kind: 'log'; level: keyof Log; args: unknown[] }
  | WorkerReport;
