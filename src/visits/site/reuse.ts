import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Crawled } from '../../origin/crawl/crawl.js';
import type { SiteObject } from './contents.js';

/** Enough to hide a bucket's round trips. */
const READ_TOGETHER = 8;

/** What reading a stored object adds to its listing. */
export type ReadDocument = Pick<SiteObject, 'outline' | 'gzipSize' | 'directSize' | 'variesOnCookie'> & {
  readonly playlist?: Buffer;
};

/** A page as it is sent with its images. */
export interface Inlining extends Pick<SiteObject, 'size' | 'gzipSize' | 'directSize' | 'version'> {
  /** The paths of the images that it holds. */
  readonly inlined: readonly string[];
  readonly preloaded?: readonly string[];
}

/** Results by key and version. What one listing does not ask for is dropped at its end. */
class Results<Value> {
  #earlier = new Map<string, { version: string; value: Value }>();
  #current = new Map<string, { version: string; value: Value }>();

  async of(key: string, version: string, work: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const earlier = this.#earlier.get(key);
    const value = earlier?.version === version ? earlier.value : await work();
    if (value !== undefined) this.#current.set(key, { version, value });
    return value;
  }

  endListing(): void {
    this.#earlier = this.#current;
    this.#current = new Map();
  }
}

/** What one listing of a site leaves to the next. */
export class Reuse {
  readonly documents = new Results<ReadDocument>();
  readonly inlinings = new Results<Inlining>();
  crawled: Crawled | undefined;
}

/** Works through `items`, a few at a time, and through those that the work adds to it. */
export async function workThrough<Item>(items: Iterable<Item>, work: (item: Item) => Promise<void>): Promise<void> {
  const done = new Set<Item>();
  for (let waiting; (waiting = [...items].filter((item) => !done.has(item))).length > 0;) {
    const queue = waiting.values();
    const worker = async (): Promise<void> => {
      for (const item of queue) {
        await work(item).then(() => done.add(item));
        // Work that never waits would keep the others' finished reads from them until those time out.
        await nextTurn();
      }
    };
    await Promise.all(Array.from({ length: READ_TOGETHER }, worker));
  }
}
