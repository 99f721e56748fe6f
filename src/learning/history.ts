import type { Encoding } from '../catalog/catalog.js';
import type { SeenSize } from './seen-size.js';
import type { Stated } from './stated.js';

/**
 * The stated weights, whose unit is unknown, stand for this many requests, or one for each object where that is more.
 * Decay never leaves less evidence than that, so popularity always rests on a sample of some size.
 */
export const MIN_EVIDENCE = 5000;

export const evidenceFor = (stated: Stated): number => Math.max(MIN_EVIDENCE, stated.keys.length);

/** What traffic has shown of one object. */
export interface Seen {
  /** Requests up to the last run, decayed. */
  count: number;
  /** Requests since. */
  fresh: number;
  seenAt: number;
  size: SeenSize | null;
  gzipSize: SeenSize | null;
  gone: boolean;
  /** The size that the listing or file gave at the last run, to notice when it gives another. */
  statedSize: number | null;
}

/** All that has been learned from traffic, as it is stored. */
export interface History {
  readonly objects: Map<string, Seen>;
  /** Every request ever counted, without decay. */
  requests: number;
  decayedAt: number;
  /** How much of the stated weights' starting influence decay has left, from 1 down to 0. */
  priorLeft: number;
  /** Names the file's weights that `priorLeft` belongs to. */
  priorId: string;
  /** Recent requests by the kind of client. Earlier releases stored none. */
  clients?: Record<Encoding, number>;
  /** Names the last request to forget that was carried out. */
  forgetId?: string;
}

export function emptyHistory(now: number): History {
  return { objects: new Map(), requests: 0, decayedAt: now, priorLeft: 1, priorId: '' };
}

/** The requests that the stated weights now stand for. */
export function priorRequests(history: History, stated: Stated): number {
  return stated.keys.length > 0 ? history.priorLeft * evidenceFor(stated) : 0;
}

/** Fewer requests than this, such as an operator's first tries with curl, do not show who the readers are. */
const MIN_CLIENT_SAMPLE = 50;

/** Older requests fade once there are `MIN_EVIDENCE`. */
export function countClients(history: History, requests: number, plain: number): void {
  const { identity, gzip } = history.clients ?? { identity: 0, gzip: 0 };
  const kept = Math.min(1, Math.max(0, MIN_EVIDENCE - requests) / Math.max(1, identity + gzip));
  history.clients = { identity: identity * kept + plain, gzip: gzip * kept + requests - plain };
}

export const mainClientOf = ({ clients }: History): Encoding =>
  clients && clients.identity > Math.max(clients.gzip, MIN_CLIENT_SAMPLE) ? 'identity' : 'gzip';
