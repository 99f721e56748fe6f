import { LRUCache } from 'lru-cache';
import { hash } from 'node:crypto';
import { BodyQueue } from '../../wire/body-queue.js';
import { gapInBrotli, type GappedBrotli } from '../../wire/carriers/brotli-gap.js';
import { compress } from '../../wire/compress.js';
import { BodyLengthError, PIECE_BYTES } from '../../wire/pieces.js';
import type { BufferPool } from '../../wire/buffer-pool.js';
import type { Exchange } from '../exchange.js';
import type { PaddingOptions } from '../options.js';
import { madeOf } from '../ready-copies.js';

/** Where the alternative is to refuse a body of unknown length, it is worth a longer wait. */
const HOLD_BEFORE_REFUSING_MS = 30_000;
/** Every response holds this much on its way through, so smaller bodies take no share of the pool. */
const FREE_BYTES = 2 * PIECE_BYTES;
const GROWTH_BYTES = 512 * 1024;
const COMPRESSED_CACHE_BYTES = 32 * 1024 * 1024;
const CACHE_ENTRY_BYTES = 256;

/** Everything that holds a body whole, under one cap. */
export class Buffering {
  readonly #pool: BufferPool;
  readonly #maxBodyBytes: number;
  readonly #holdMs: number;
  /** By content, so that an entry cannot go stale. False where gzip saves nothing. */
  readonly #compressed = new LRUCache<string, Buffer | false>({
    maxSize: COMPRESSED_CACHE_BYTES,
    sizeCalculation: (bytes) => CACHE_ENTRY_BYTES + (bytes ? bytes.buffer.byteLength : 0),
  });
  /** Likewise. False where no gap can be made. */
  readonly #gapped = new LRUCache<string, GappedBrotli | false>({
    maxSize: COMPRESSED_CACHE_BYTES,
    sizeCalculation: (gapped) => CACHE_ENTRY_BYTES + (gapped ? gapped.bytes.buffer.byteLength : 0),
  });

  constructor(options: PaddingOptions, pool: BufferPool) {
    this.#pool = pool;
    this.#maxBodyBytes = options.maxBodyBuffer;
    this.#holdMs = Math.max(options.hold, options.unpadded === 'refuse' ? HOLD_BEFORE_REFUSING_MS : 0);
  }

  get bytes(): number {
    return this.#pool.used;
  }

  release(exchange: Exchange): void {
    this.#pool.shrink(exchange.lease, 0);
  }

  /** Reads a body of unknown length to its end. Undefined where it passes the limit on bytes or time. */
  async measure({ body, lease }: Exchange, heldMs = 0): Promise<number | undefined> {
    if (body.ended && !body.failure && body.buffered <= FREE_BYTES)
      return body.buffered <= this.#maxBodyBytes ? body.buffered : undefined;
    let late = false;
    const timer = setTimeout(
      () => {
        late = true;
        body.interrupt();
      },
      Math.max(1, this.#holdMs - heldMs),
    );
    try {
      await body.gather(FREE_BYTES);
      while (!body.ended && !late && body.buffered <= this.#maxBodyBytes) {
        const next = Math.min(body.buffered + GROWTH_BYTES, this.#maxBodyBytes + 1);
        if (!this.#pool.tryGrow(lease, next)) {
          await this.#pool.grow(lease, next);
          // Time spent waiting for room is not the body's doing.
          late = false;
          timer.refresh();
        }
        await body.gather(next);
      }
    } finally {
      clearTimeout(timer);
    }
    return body.ended && body.buffered <= this.#maxBodyBytes ? body.buffered : undefined;
  }

  /** The whole body in one buffer, or undefined where it is too long to hold. It also stays in the queue. */
  async whole(exchange: Exchange, size: number): Promise<Buffer | undefined> {
    return size > this.#maxBodyBytes ? undefined : this.#read(exchange, size);
  }

  /** Reads the body ahead of the socket if there is room now, and otherwise leaves it to stream. */
  async prefetch({ body, lease }: Exchange, size: number, room: number): Promise<void> {
    if (room <= FREE_BYTES || (room <= this.#maxBodyBytes && this.#pool.tryGrow(lease, room)))
      await body.gather(size + 1);
  }

  /** The body will be sent as it now is. */
  settle({ body, lease }: Exchange): void {
    this.#pool.shrink(lease, body.buffered);
  }

  /** Replaces the body with its gzip and gives the new length, or undefined where that would be no smaller. */
  async compress(exchange: Exchange, size: number): Promise<number | undefined> {
    const { kept } = exchange;
    const made = kept && madeOf(kept);
    const compressed = made?.gzip ?? (await this.#gzip(await this.#read(exchange, size)));
    if (made && made.gzip === undefined) {
      made.gzip = compressed;
      kept.grow(compressed ? compressed.length : 0);
    }
    if (!compressed) return undefined;
    exchange.replaceBody(BodyQueue.of(compressed));
    return compressed.length;
  }

  async #gzip(object: Buffer): Promise<Buffer | false> {
    const key = hash('sha256', object, 'base64');
    let compressed = this.#compressed.get(key);
    if (compressed === undefined) {
      const output = await compress(object);
      // zlib's output is a view on a larger buffer, which the cache should not keep alive.
      compressed = output ? Buffer.from(new Uint8Array(output).buffer) : false;
      this.#compressed.set(key, compressed);
    }
    return compressed;
  }

  /** Replaces a brotli body with one of at most `length` bytes that has a gap for filler, where there is one. */
  async openBrotli(exchange: Exchange, size: number, length: number): Promise<GappedBrotli | undefined> {
    const body = await this.whole(exchange, size);
    if (!body) return undefined;
    const key = hash('sha256', body, 'base64');
    let gapped = this.#gapped.get(key);
    if (gapped === undefined) this.#gapped.set(key, (gapped = (await gapInBrotli(body)) ?? false));
    if (!gapped || gapped.bytes.length > length) return undefined;
    exchange.replaceBody(BodyQueue.of(gapped.bytes));
    return gapped;
  }

  async #read({ body, lease }: Exchange, size: number): Promise<Buffer> {
    // Twice the size: the chunks, and the buffer that joins them.
    if (size > FREE_BYTES) await this.#pool.grow(lease, 2 * size);
    await body.gather(size + 1);
    if (body.buffered !== size) throw new BodyLengthError('the body does not match its Content-Length');
    return body.peek(size);
  }
}
