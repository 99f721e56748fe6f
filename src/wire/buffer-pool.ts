/** How long a request waits for room before it gets a 503. */
const MAX_BUFFER_WAIT_MS = 30_000;
const SPARE_SHARE = 1 / 2;
/** Slow readers of large bodies can fill the pool for minutes, so this much of it is for bodies of up to SMALL_BYTES. */
const RESERVE_SHARE = 1 / 16;
const SMALL_BYTES = 2 * 1024 * 1024;

export class NoBufferRoom extends Error {
  override readonly name = 'NoBufferRoom';
}

/** One request's share of the pool. */
export interface Lease {
  bytes: number;
}

interface Waiter {
  readonly bytes: number;
  readonly settle: (granted: boolean) => void;
}

/**
 * The cap on bodies held whole, across all requests. Bodies of unknown length grow step by step, so they could
 * fill the pool between them with none complete. Room for one whole body is therefore kept for one at a time.
 */
export class BufferPool {
  used = 0;
  readonly #capacity: number;
  readonly #perBody: number;
  /** What bodies of any size may take. The rest is the reserve for small ones. */
  readonly #shared: number;
  readonly #waiting = new Map<Lease, Waiter>();
  readonly #inReserve = new Set<Lease>();
  #reserveUsed = 0;
  #favoured: Lease | undefined;

  constructor(capacity: number, perBody: number) {
    this.#capacity = capacity;
    this.#perBody = Math.min(perBody, capacity);
    this.#shared = Math.max(this.#perBody, Math.ceil(capacity * (1 - RESERVE_SHARE)));
  }

  /** Raises a lease to `bytes` if that needs no waiting. */
  tryGrow(lease: Lease, bytes: number): boolean {
    const more = Math.min(bytes, this.#perBody) - lease.bytes;
    if (more <= 0) return true;
    const inReserve = this.#inReserve.has(lease);
    const after = this.used - this.#reserveUsed + more + (inReserve ? lease.bytes : 0);
    const fitsShared = after <= this.#shared - this.#perBody;
    const mayBeFavoured = (this.#favoured ?? lease) === lease && after <= this.#shared;
    if (fitsShared || mayBeFavoured) {
      if (!fitsShared) this.#favoured = lease;
      if (this.#inReserve.delete(lease)) this.#reserveUsed -= lease.bytes;
    } else {
      const isSmall = bytes <= SMALL_BYTES && (inReserve || lease.bytes === 0);
      if (!isSmall || this.#reserveUsed + more > this.#capacity - this.#shared) return false;
      this.#inReserve.add(lease);
      this.#reserveUsed += more;
    }
    this.used += more;
    lease.bytes += more;
    return true;
  }

  /** For reading ahead, which slow readers must not use to starve the bodies that have to be held. */
  trySpare(lease: Lease, bytes: number): boolean {
    return this.used + bytes - lease.bytes <= this.#capacity * SPARE_SHARE && this.tryGrow(lease, bytes);
  }

  async grow(lease: Lease, bytes: number): Promise<void> {
    if (this.tryGrow(lease, bytes)) return;
    const timer = setTimeout(() => this.#settle(lease, false), MAX_BUFFER_WAIT_MS);
    const granted = await new Promise<boolean>((settle) => this.#waiting.set(lease, { bytes, settle }));
    clearTimeout(timer);
    if (!granted) throw new NoBufferRoom('no room to buffer a body; raise max-buffer');
  }

  /** The lease has stopped growing, and needs no more than `bytes` from here on. */
  shrink(lease: Lease, bytes: number): void {
    this.#settle(lease, false);
    if (lease.bytes === 0) return;
    const freed = Math.max(0, lease.bytes - bytes);
    this.used -= freed;
    lease.bytes -= freed;
    if (this.#inReserve.has(lease)) this.#reserveUsed -= freed;
    if (lease.bytes === 0) this.#inReserve.delete(lease);
    if (this.#favoured === lease) this.#favoured = undefined;
    for (const [waiting, waiter] of this.#waiting) if (this.tryGrow(waiting, waiter.bytes)) this.#settle(waiting, true);
  }

  #settle(lease: Lease, granted: boolean): void {
    this.#waiting.get(lease)?.settle(granted);
    this.#waiting.delete(lease);
  }
}
