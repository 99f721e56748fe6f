import type { BodyQueue } from '../wire/body-queue.js';
import type { CacheEntry } from './entry.js';

/** What a reader is handed at a time. */
const PIECE_BYTES = 64 * 1024;
const UNWANTED = new Error('nobody reads the download any more');

/** Passes on a body that is not stored, at the pace of its reader. */
export async function relay(from: BodyQueue, to: BodyQueue): Promise<void> {
  let resume = (): void => {};
  to.onDemand = () => resume();
  to.onCancel = () => (from.cancel(to.failure!), resume());
  if (to.failure) return from.cancel(to.failure);
  try {
    for (;;) {
      let wanted = true;
      while (from.buffered > 0) wanted = to.push(from.take(Infinity));
      if (from.ended && !from.failure) return to.end();
      from.readAhead = wanted ? to.readAhead : 0;
      if (!wanted) await new Promise<void>((resolve) => (resume = resolve));
      await from.gather(1);
    }
  } catch (error) {
    to.fail(error as Error);
  }
}

/** Fills an entry at the origin's pace. Each reader follows at its own pace, so a slow one delays nobody. */
export class Download {
  failure: Error | undefined;
  #filled = 0;
  /** Each hands its reader what has arrived since. */
  readonly #feeders = new Set<() => void>();

  constructor(
    private readonly entry: CacheEntry,
    private readonly source: BodyQueue,
  ) {
    entry.download = this;
    void this.#fill();
  }

  join(body: BodyQueue): void {
    const { entry } = this;
    let position = 0;
    let wanted = true;
    const leave = (): void => {
      if (!this.#feeders.delete(feed)) return;
      entry.stopReading();
      if (this.#feeders.size === 0 && entry.download) this.source.cancel(UNWANTED);
    };
    const feed = (): void => {
      if (this.failure) body.fail(this.failure);
      while (wanted && position < this.#filled) {
        const start = position;
        position = Math.min(this.#filled, start + PIECE_BYTES);
        // A copy, since a view would keep the whole body alive after its reader has stopped counting.
        wanted = body.push(Buffer.from(entry.bytes.subarray(start, position)));
      }
      if (!entry.download && position === entry.bytes.length) body.end();
      if (body.ended || body.failure) leave();
    };
    entry.startReading();
    this.#feeders.add(feed);
    body.onCancel = leave;
    body.onDemand = () => ((wanted = true), feed());
    feed();
  }

  /** Whether a further reader would get the whole body. */
  get isSound(): boolean {
    return !this.failure && !this.source.failure;
  }

  async #fill(): Promise<void> {
    const { entry, source } = this;
    const { bytes } = entry;
    entry.startReading();
    try {
      for (let filled = 0; entry.download;) {
        await source.gather(1);
        const arrived = filled + source.buffered;
        if (arrived > bytes.length || (source.ended && arrived < bytes.length))
          throw new Error('the body does not match its Content-Length');
        while (source.buffered > 0) filled += source.take(Infinity).copy(bytes, filled);
        if (source.ended) entry.download = undefined;
        else if (!entry.stored && this.#feeders.size === 0) throw UNWANTED;
        // The last bytes wait for the end, so that a reader who has them all finds the entry whole.
        if (source.ended || filled < bytes.length) this.#filled = filled;
        for (const feed of this.#feeders) feed();
      }
    } catch (error) {
      source.cancel((this.failure = error as Error));
      entry.evict();
      for (const feed of this.#feeders) feed();
    }
    entry.stopReading();
  }
}
