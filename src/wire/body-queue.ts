/** Enough that a small body is never paused, which costs time. */
const READ_AHEAD_BYTES = 128 * 1024;
/** Runs of tiny chunks are joined, or the objects that hold them would outweigh their bytes. */
const TINY_CHUNK_BYTES = 512;
const MAX_TINY_RUN = 128;
const NO_BYTES = Buffer.alloc(0);
const noLimit = (): Promise<void> => Promise.resolve();

/** A body on its way from whoever produces it to the one reader that sends it. It holds chunks, and copies none. */
export class BodyQueue {
  buffered = 0;
  ended = false;
  failure: Error | undefined;
  /** Set where the failure is the reader's doing. */
  cancelledBy: Error | undefined;
  /** How far the producer may run ahead of what the reader waits for. */
  readAhead = READ_AHEAD_BYTES;
  /** Set by the producer: go on, after `push` returned false. */
  onDemand: (() => void) | undefined;
  /** Set by the producer: nobody wants the rest. */
  onCancel: (() => void) | undefined;

  /** Takes this many bytes of --max-buffer until the response is sent, for a producer that builds its body in memory. */
  reserve: (bytes: number) => Promise<void> = noLimit;

  #chunks: Buffer[] = [];
  #takenOfFirst = 0;
  #tinyRun = 0;
  #wanted = 0;
  #paused = false;
  #wake: (() => void) | undefined;

  static of(bytes: Buffer): BodyQueue {
    const body = new BodyQueue();
    body.push(bytes);
    body.end();
    return body;
  }

  /** The memory that is still held. A chunk is freed only once all of it has been taken. */
  get retained(): number {
    return this.buffered + this.#takenOfFirst;
  }

  /** False asks the producer to wait for `onDemand`. */
  push(chunk: Buffer): boolean {
    if (this.failure) return false;
    if (chunk.length > 0) this.#chunks.push(chunk);
    this.buffered += chunk.length;
    this.#tinyRun = chunk.length < TINY_CHUNK_BYTES ? this.#tinyRun + 1 : 0;
    if (this.#tinyRun === MAX_TINY_RUN && this.buffered > 0) {
      this.#chunks.push(Buffer.concat(this.#chunks.splice(-Math.min(MAX_TINY_RUN, this.#chunks.length))));
      this.#tinyRun = 0;
    }
    if (this.buffered >= this.#wanted) this.#wake?.();
    this.#paused = this.buffered >= Math.max(this.#wanted, this.readAhead);
    return !this.#paused;
  }

  end(): void {
    this.ended = true;
    this.#wake?.();
  }

  fail(error: Error): void {
    this.failure ??= error;
    this.#chunks = [];
    this.buffered = 0;
    this.#wake?.();
  }

  /** Drops what is held, and stops a producer that has not finished. */
  cancel(reason: Error): void {
    const running = !this.ended && !this.failure;
    if (!this.failure) this.cancelledBy = reason;
    this.fail(reason);
    if (running) this.onCancel?.();
  }

  /** Waits until `length` bytes are held, or the body has ended, or `interrupt` is called. */
  async gather(length: number): Promise<void> {
    if (this.buffered < length && !this.ended && !this.failure) {
      this.#wanted = length;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#resume();
      });
      this.#wake = undefined;
      this.#wanted = 0;
    }
    if (this.failure) throw this.failure;
  }

  interrupt(): void {
    this.#wake?.();
  }

  /** Up to `length` bytes from the front, which stay in the queue. */
  peek(length: number): Buffer {
    const first = this.#chunks[0] ?? NO_BYTES;
    const available = Math.min(length, this.buffered);
    return first.length >= available ? first.subarray(0, available) : Buffer.concat(this.#chunks, available);
  }

  /** Removes the first chunk, or its first `length` bytes. Something must be held. */
  take(length: number): Buffer {
    let chunk = this.#chunks[0];
    if (chunk.length > length) {
      this.#chunks[0] = chunk.subarray(length);
      chunk = chunk.subarray(0, length);
      this.#takenOfFirst += length;
    } else {
      this.#chunks.shift();
      this.#takenOfFirst = 0;
    }
    this.buffered -= chunk.length;
    return chunk;
  }

  #resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.onDemand?.();
  }
}
