import type { Encoding } from '../../catalog/catalog.js';
import type { Ladder } from '../../scheme/ladder.js';
import type { RecordPlan } from '../../wire/carriers/records.js';
import type { StreamCarrier } from '../../wire/carriers/streams.js';
import type { Layout } from '../../wire/layout.js';
import type { PaddingOptions } from '../options.js';
import type { Outcome, UnpaddedCause } from '../tally.js';
import type { ResponseFacts } from './facts.js';
import type { PlannedHead } from './head.js';
import type { ClientProfile } from './profile.js';
import type { Crowd } from './ranges.js';
import type { Sighting } from './sizes.js';

export interface Scheme {
  readonly ladders: Record<Encoding, Ladder>;
  /** Overrides the ladder for an object of this key and true size. */
  fixedCrowd?(key: string, size: number): Crowd | undefined;
}

/** All that a plan follows from. */
export interface Situation {
  readonly client: ClientProfile;
  readonly response: ResponseFacts;
  readonly scheme: Scheme;
  readonly options: PaddingOptions;
  /** For a head that has no Date. */
  readonly date: string;
  /** For a per-request ladder: a number in [0, 1), which is the same on every call. */
  readonly draw: () => number;
}

/** Something that has to be learned from the body first. `size` is the body's, and `length` how much of it to read. */
export type Question =
  | { readonly needs: 'body' | 'size' }
  | { readonly needs: 'gzip' | 'gappedBrotli'; readonly size: number }
  | { readonly needs: 'start'; readonly size: number; readonly length: number };

export interface Plan {
  readonly head: PlannedHead;
  /** Undefined where the head is sent alone, or is followed by `stream`. A layout can be read only once. */
  readonly body?: { readonly layout: Layout; readonly length: number };
  /** Sent in place of the origin's bytes. */
  readonly replacement?: Buffer;
  /** The writes, where TLS records carry the padding. Otherwise each write but the last is PIECE_BYTES long. */
  readonly records?: RecordPlan;
  readonly stream?: StreamPlan;
  readonly outcome?: Outcome;
  readonly sighting?: Sighting;
}

/** A body that is passed on as it comes. */
export interface StreamPlan {
  readonly carrier: StreamCarrier;
  readonly size?: number;
  /** Given the body's size, once that is known. */
  readonly ending?: (size: number) => { padding: number; cause: UnpaddedCause; sighting: Sighting | undefined };
}

/** A response that cannot be padded, where the operator would rather send an error. */
export interface Refusal {
  readonly refusedWith: number;
  readonly cause: UnpaddedCause;
  readonly sighting?: Sighting;
}
