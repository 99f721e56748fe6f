import { LRUCache } from 'lru-cache';
import type { CacheEntry } from './entry.js';

/** No one object may push out most of the others. */
const OBJECT_SHARE = 1 / 4;
const MAX_OBJECT_BYTES = 16 * 1024 * 1024;
/** With less than this free, the cache is full. */
const FREE_SHARE = 1 / 32;
/** On top of the limit, for `outsideBytes`. */
const OUTSIDE_SHARE = 1 / 2;

/** One limit on bytes for any number of caches. The entry that was used longest ago gives way, whoever holds it. */
export class CacheMemory {
  readonly maxObjectBytes: number;
  /** Bodies of unknown length that are being read, and evicted entries that a client is still being sent. */
  outsideBytes = 0;
  readonly #sizes: LRUCache<CacheEntry, number>;

  constructor(readonly limit: number) {
    this.maxObjectBytes = Math.floor(Math.min(limit * OBJECT_SHARE, MAX_OBJECT_BYTES));
    this.#sizes = new LRUCache({
      maxSize: Math.max(1, limit),
      sizeCalculation: (size) => size,
      disposeAfter: (_, entry, reason) => void (reason === 'evict' && entry.evict()),
    });
  }

  get isFull(): boolean {
    return this.#sizes.calculatedSize > this.limit * (1 - FREE_SHARE);
  }

  admits(bytes: number): boolean {
    return bytes <= this.maxObjectBytes && this.outsideBytes + bytes <= this.limit * OUTSIDE_SHARE;
  }

  hold(entry: CacheEntry, size: number): void {
    if (size > this.limit) entry.evict();
    else this.#sizes.set(entry, size);
  }

  touch(entry: CacheEntry): void {
    this.#sizes.get(entry);
  }

  release(entry: CacheEntry): void {
    this.#sizes.delete(entry);
  }
}
