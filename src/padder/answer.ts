import type { CachedResponse } from '../cache/cache.js';
import type { Encoding } from '../catalog/catalog.js';
import type { Ladder } from '../scheme/ladder.js';

/** What the request path needs of the scheduler. None of it waits. */
export interface SchemeSource {
  readonly ladders: Record<Encoding, Ladder>;
  observe(key: string, query: string, size: number | undefined, gzipSize: number | undefined): void;
  forget(key: string): void;
}

/** A response to pad. Its body is the exchange's. */
export interface Answer extends CachedResponse {
  /** For an answer to HEAD that came without its body: gets the body, where that is possible. */
  readonly withBody?: (() => Promise<Answer>) | 'unavailable';
}
