import type { Encoding } from '../../catalog/catalog.js';
import type { ErrorCode } from '../../errors.js';
import type { Log } from '../../padder/tally.js';
import type { Ladder } from '../../scheme/ladder.js';
import type { KeyPair } from '../certificate.js';
import type { Serving, ServingOptions } from '../serving.js';

export type Ladders = Record<Encoding, Ladder>;

export type ToWorker =
  | { kind: 'start'; options: ServingOptions; ladders: Ladders; counts: boolean }
  | { kind: 'scheme'; ladders: Ladders }
  | { kind: 'certificate'; pair: KeyPair }
  | { kind: 'report'; round: number }
  | { kind: 'outdated'; name: string }
  | { kind: 'stop' };

export interface WorkerReport extends Pick<Serving, 'traffic' | 'warnings'> {
  /** Requests counted since the last report. */
  readonly batches: Uint8Array[];
  /** Set where the primary asked for it. */
  readonly round?: number;
}

export type ToPrimary =
  | { kind: 'loaded' }
  | { kind: 'outdated'; name: string }
  | { kind: 'listening'; url: string }
  | { kind: 'failed'; message: string; code?: ErrorCode }
  | { kind: 'log'; level: keyof Log; args: unknown[] }
  | ({ kind: 'report' } & WorkerReport);
