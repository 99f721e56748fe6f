/** How long a request waits for room before it gets a 503. */
const MAX_BUFFER_WAIT_MS = 30_000;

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
  readonly #waiting = new Map<Lease, Waiter>();
  #favoured: Lease | undefined;

  constructor(capacity: number, perBody: number) {
    this.#capacity = capacity;
    this.#perBody = Math.min(perBody, capacity);
  }

  /** Raises a lease to `bytes` if that needs no waiting. */
  tryGrow(lease: Lease, bytes: number): boolean {
    const more = Math.min(bytes, this.#perBody) - lease.bytes;
    if (more <= 0) return true;
    if (this.used + more > this.#capacity - this.#perBody) {
      if ((this.#favoured ?? lease) !== lease || this.used + more > this.#capacity) return false;
      this.#favoured = lease;
    }
    this.used += more;
    lease.bytes += more;
    return true;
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
    if (this.#favoured === lease) this.#favoured = undefined;
    for (const [waiting, waiter] of this.#waiting) if (this.tryGrow(waiting, waiter.bytes)) this.#settle(waiting, true);
  }

  #settle(lease: Lease, granted: boolean): void {
    this.#waiting.get(lease)?.settle(granted);
    this.#waiting.delete(lease);
  }
}
