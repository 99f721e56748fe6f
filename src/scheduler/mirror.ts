import type { Eviction } from '../catalog/eviction.js';
import { Counter } from '../learning/counter.js';
import type { CrowdTable } from '../video/crowd-table.js';
import type { Notice } from './notices.js';
import { type Ladders, type Sizing, tableOf } from './scheme.js';

/** All that the request path reads of a scheduler. */
export interface SchemeSnapshot extends Sizing {
  readonly kind: 'scheme';
  /** Whether requests are worth counting at all. */
  readonly counts: boolean;
}

/** Plain data, so that it can be sent to a worker process. */
export type SchemeUpdate = SchemeSnapshot | Notice;

/** The request path's side of a scheduler: a scheme to read and a counter to add to. Each worker process has one. */
export class SchemeMirror {
  protected readonly counter = new Counter();
  readonly #evictionListeners: ((eviction: Eviction) => void)[] = [];
  #snapshot: SchemeSnapshot;
  #table?: CrowdTable;

  constructor(snapshot: SchemeSnapshot) {
    [this.#snapshot, this.#table] = [snapshot, tableOf(snapshot)];
  }

  get ladders(): Ladders {
    return this.#snapshot.ladders;
  }

  get counts(): boolean {
    return this.#snapshot.counts;
  }

  /** The padded size of a file of a grouped title. Undefined leaves the object to the ladder. */
  fixedCrowd(key: string, size: number): { padded: number; smallest: number } | undefined {
    return this.#table?.crowdOf(key, size);
  }

  snapshot(): SchemeSnapshot {
    return this.#snapshot;
  }

  apply(update: SchemeUpdate): void {
    if (update.kind === 'scheme') [this.#snapshot, this.#table] = [update, tableOf(update)];
    else if (update.kind === 'forget') this.counter.drain();
    else for (const listener of this.#evictionListeners) listener(update.eviction);
  }

  /** Calls `listener` after a purge, and after a listing has seen objects change, on any replica. */
  onEvict(listener: (eviction: Eviction) => void): void {
    this.#evictionListeners.push(listener);
  }

  /** One successful GET. `size` is undefined where only the encoded size was seen, `gzipSize` for an identity client. */
  observe(key: string, query: string, size: number | undefined, gzipSize: number | undefined): void {
    if (this.counts && (size ?? gzipSize) !== undefined) this.counter.observe(key, query, size, gzipSize);
  }

  /** The origin answered 404 or 410. Under a query string that says nothing of the bare path. */
  forget(key: string, query = ''): void {
    if (this.counts) this.counter.forget(key, query);
  }

  /** Everything counted since the last call, for the scheduler's `addCounts`. */
  drain(): Uint8Array[] {
    return this.counter.drain();
  }
}
