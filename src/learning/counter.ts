/** S3's own limit on a key. Requests for longer names are padded like any other, but not learned from. */
export const MAX_KEY_LENGTH = 1024;

/** A batch this large is closed at once, which bounds both its memory and the pause to encode it. */
const MAX_BATCH_NAMES = 2048;
const MAX_BATCH_CHARACTERS = 128 * 1024;

/** Closed batches that may wait for a flush. The oldest are dropped while the store is down. */
export const MAX_WAITING_BATCHES = 64;

/** What one batch saw of one key and query. Sizes are the last seen, or null. */
export type Tally = [
  key: string,
  query: string,
  count: number,
  size: number | null,
  gzipSize: number | null,
  /** Whether a size changed within the batch. */
  varied: boolean,
  /** Whether the last answer said that there is no such object. */
  gone: boolean,
  /** How many of the requests came from clients that do not accept gzip. Earlier releases leave it out. */
  plain?: number,
];

/** Counts requests on the request path, in bounded memory whatever clients ask for. */
export class Counter {
  #tallies = new Map<string, Tally>();
  #characters = 0;
  #waiting: Buffer[] = [];

  observe(key: string, query: string, size: number | undefined, gzipSize: number | undefined): void {
    const tally = this.#tallyFor(key, query);
    if (!tally) return;
    tally[2]++;
    if (size !== undefined) {
      if (size !== (tally[3] ?? size)) tally[5] = true;
      tally[3] = size;
    }
    if (gzipSize !== undefined) {
      if (gzipSize !== (tally[4] ?? gzipSize)) tally[5] = true;
      tally[4] = gzipSize;
    } else tally[7]!++;
    tally[6] = false;
  }

  forget(key: string, query: string): void {
    const tally = this.#tallyFor(key, query);
    if (tally) tally[6] = true;
  }

  /** Everything counted since the last call, oldest first. */
  drain(): Buffer[] {
    this.#closeBatch();
    return this.#waiting.splice(0);
  }

  /** Takes batches that another counter has drained. */
  add(batches: Buffer[]): void {
    this.#waiting = [...this.#waiting, ...batches].slice(-MAX_WAITING_BATCHES);
  }

  /** Takes back batches that could not be delivered. */
  restore(batches: Buffer[]): void {
    this.#waiting = [...batches, ...this.#waiting].slice(-MAX_WAITING_BATCHES);
  }

  #tallyFor(key: string, query: string): Tally | undefined {
    if (key.length + query.length > MAX_KEY_LENGTH) return undefined;
    // A key may itself hold a question mark, but starts with a slash, so the length in front keeps names apart.
    const name = query === '' ? key : `${key.length}${key}${query}`;
    let tally = this.#tallies.get(name);
    if (tally) return tally;
    if (this.#tallies.size >= MAX_BATCH_NAMES || this.#characters >= MAX_BATCH_CHARACTERS) this.#closeBatch();
    this.#tallies.set(name, (tally = [key, query, 0, null, null, false, false, 0]));
    this.#characters += name.length;
    return tally;
  }

  #closeBatch(): void {
    if (this.#tallies.size === 0) return;
    const batch = Buffer.from(JSON.stringify([...this.#tallies.values()]));
    if (this.#waiting.push(batch) > MAX_WAITING_BATCHES) this.#waiting.shift();
    this.#tallies = new Map();
    this.#characters = 0;
  }
}

export const talliesOf = (batch: Uint8Array): Tally[] => JSON.parse(new TextDecoder().decode(batch)) as Tally[];
