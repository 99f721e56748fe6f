import type { Headers } from '../http/headers.js';
import type { StoredBody } from '../wire/stored-body.js';
import type { Scheme } from './deciding/plan.js';

/** What the request path needs of the scheduler. None of it waits. */
export interface SchemeSource extends Scheme {
  observe(key: string, query: string, size: number | undefined, gzipSize: number | undefined): void;
  forget(key: string): void;
}

/** A response to pad. Its body is the exchange's. */
export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  /** The key in the listing of the object that answers, where there is one. Queries do not select such objects. */
  readonly key?: string;
  /** The key that was asked for, where it proved not to exist. */
  readonly missing?: string;
  /** Set where the body is one that a cache holds whole. */
  readonly entry?: StoredBody;
  /** Set where the origin answered on a connection that one reader has logged in. */
  readonly personal?: boolean;
  /** How long a body of unknown length has been waited for already. */
  readonly heldMs?: number;
  /** For an answer to HEAD that came without its body: gets the body, where that is possible. */
  readonly withBody?: (() => Promise<Answer>) | 'unavailable';
}
