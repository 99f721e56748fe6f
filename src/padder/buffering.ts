import { LRUCache } from 'lru-cache';
import { hash } from 'node:crypto';
import type { BufferPool } from '../wire/buffer-pool.js';
import { gapInBrotli, type GappedBrotli } from '../wire/carriers/brotli-gap.js';
import { compress } from '../wire/compress.js';
import { BodyLengthError, PIECE_BYTES } from '../wire/pieces.js';
import type { Learned } from './deciding/facts.js';
import type { Question } from './deciding/plan.js';
import type { Exchange } from './exchange.js';
import type { PaddingOptions } from './options.js';

/** Where the alternative is to refuse a body of unknown length, it is worth a longer wait. */
const HOLD_BEFORE_REFUSING_MS = 30_000;
/** Every response holds this much on its way through, so smaller bodies take no share of the pool. */
const FREE_BYTES = 2 * PIECE_BYTES;
const GROWTH_BYTES = 512 * 1024;
const RESULTS_BYTES = 32 * 1024 * 1024;
const RESULT_OVERHEAD_BYTES = 256;

/** Keeps what `make` gives by the body's content, so that a result cannot go stale. False means that there is none. */
function byContent<Result extends object>(
  make: (body: Buffer) => Promise<Result | undefined>,
  bytesOf: (result: Result) => Buffer,
): (body: Buffer) => Promise<Result | false> {
  const results = new LRUCache<string, Result | false, Buffer>({
    maxSize: RESULTS_BYTES,
    sizeCalculation: (result) => RESULT_OVERHEAD_BYTES + (result ? bytesOf(result).buffer.byteLength : 0),
    // Requests that come together for one body share the work.
    fetchMethod: async (_key, _stale, { context: body }) => (await make(body)) ?? false,
    ignoreFetchAbort: true,
  });
  return async (body) => (await results.fetch(hash('sha256', body, 'base64'), { context: body })) ?? false;
}

const gappedOf = byContent<GappedBrotli>(gapInBrotli, ({ bytes }) => bytes);
const gzipOf = byContent<Buffer>(
  // zlib's output is a view on a larger buffer, which should not be kept alive.
  (body) => compress(body).then((output) => output && Buffer.from(new Uint8Array(output).buffer)),
  (bytes) => bytes,
);

/** Everything that holds a body whole, under one cap. */
export class Buffering {
  constructor(
    private readonly options: PaddingOptions,
    private readonly pool: BufferPool,
  ) {}

  /** Reads as much of the body as the question needs, which stays in the queue, and puts the answer in `learned`. */
  async learn(exchange: Exchange, question: Question, learned: Learned, heldMs = 0): Promise<void> {
    if (!('size' in question)) return void (learned.size = await this.#measure(exchange, heldMs));
    const { size } = question;
    const mayHold = size <= this.options.maxBodyBuffer;
    if (question.needs === 'gzip') learned.gzip = await gzipOf(await this.#read(exchange, size));
    else if (question.needs !== 'start')
      learned.gappedBrotli = mayHold && (await gappedOf(await this.#read(exchange, size)));
    else if (question.length > FREE_BYTES) learned.start = mayHold && (await this.#read(exchange, size));
    else {
      await exchange.body.gather(question.length);
      learned.start = exchange.body.peek(question.length);
      if (learned.start.length < question.length)
        throw new BodyLengthError('the body is shorter than its Content-Length');
    }
  }

  /** Reads a body of at most `length` bytes ahead of the socket if there is room to spare, and otherwise leaves it. */
  async prefetch({ body, lease }: Exchange, length: number): Promise<void> {
    if (length <= FREE_BYTES || (length <= this.options.maxBodyBuffer && this.pool.trySpare(lease, length)))
      await body.gather(length + 1);
  }

  /** The body will be sent as it now is. Its room is given back as it leaves. */
  settle(exchange: Exchange): void {
    const { body, lease } = exchange;
    if (lease.bytes === 0) return;
    this.pool.shrink(lease, body.buffered);
    exchange.onProgress = () => this.pool.shrink(lease, body.retained);
  }

  release(exchange: Exchange): void {
    this.pool.shrink(exchange.lease, 0);
  }

  /** Reads a body of unknown length to its end. False where it passes the limit on bytes or time. */
  async #measure({ body, lease }: Exchange, heldMs: number): Promise<number | false> {
    const { maxBodyBuffer, hold, unpadded } = this.options;
    if (body.ended && !body.failure && body.buffered <= FREE_BYTES)
      return body.buffered <= maxBodyBuffer && body.buffered;
    const holdMs = Math.max(hold, unpadded === 'refuse' ? HOLD_BEFORE_REFUSING_MS : 0);
    let late = false;
    const giveUp = (): void => {
      late = true;
      body.interrupt();
    };
    const timer = setTimeout(giveUp, Math.max(1, holdMs - heldMs));
    try {
      await body.gather(FREE_BYTES);
      while (!body.ended && !late && body.buffered <= maxBodyBuffer) {
        const next = Math.min(body.buffered + GROWTH_BYTES, maxBodyBuffer + 1);
        if (!this.pool.tryGrow(lease, next)) {
          await this.pool.grow(lease, next);
          // Time spent waiting for room is not the body's doing.
          late = false;
          timer.refresh();
        }
        await body.gather(next);
      }
    } finally {
      clearTimeout(timer);
    }
    return body.ended && body.buffered <= maxBodyBuffer && body.buffered;
  }

  async #read({ body, lease }: Exchange, size: number): Promise<Buffer> {
    // Twice the size: the chunks, and the buffer that joins them.
    if (size > FREE_BYTES) await this.pool.grow(lease, 2 * size);
    await body.gather(size + 1);
    if (body.buffered !== size) throw new BodyLengthError('the body does not match its Content-Length');
    return body.peek(size);
  }
}
