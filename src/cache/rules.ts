import type { Headers, ReadonlyHeaders } from '../http/headers.js';
import type { OriginRequest, OriginResponse } from '../origin/origin.js';

/** One request to the origin, and its answer. */
export interface Fetched {
  /** The request's headers as the origin got them. */
  readonly sent: ReadonlyHeaders;
  /** By `performance.now()`. */
  readonly sentAt: number;
  readonly response: OriginResponse;
}

/** When one stored response may be used. */
export interface Validity {
  /** Whether the origin has said that it is the same for every reader for a while. */
  readonly hasLifetime: boolean;
  /** Whether it answers a request at all, fresh or not. `sent` gives that request's headers as the origin would get them. */
  matches(encoding: string, sent: () => ReadonlyHeaders): boolean;
  isFresh(asked: ReadonlyHeaders): boolean;
  /** A copy of its headers as they are to be sent now. */
  headers(): Headers;
  /** The Age header among those. */
  age?(): string;
  /** How long it stays fresh. Set only where a check is cheap enough to make ahead of time. */
  readonly msLeft?: () => number;
  /** After a 304. Undefined where that does not confirm this response for every reader who matches it. */
  renewed(fetched: Fetched): Validity | undefined;
}

/** What may be stored of an origin's responses, and under which name. */
export interface Rules {
  nameOf(request: OriginRequest): string;
  /** Undefined for a response that must not be stored. */
  validityOf(fetched: Fetched): Validity | undefined;
}
