import { addHeaders } from '../origin/added-headers.js';
import { statusResponse } from '../wire/status.js';
import { paddedSize } from '../scheme/ladder.js';
import type { Headers } from '../wire/heads/head.js';
import { bareLayout } from '../wire/layout.js';
import { wireLength } from '../wire/length.js';
import type { Answer, SchemeSource } from './answer.js';
import { NoBufferRoom } from '../wire/buffer-pool.js';
import type { Buffering } from './body/buffering.js';
import { bodyFacts, headNeedsBody, wantsCompression, type BodyFacts } from './body/facts.js';
import { chooseCarriage, wrapsStream, type Carriage } from './carrier-choice.js';
import type { Exchange } from './exchange.js';
import { markForCaches } from './head/caching.js';
import { describeCarriage, describeCoding } from './head/describe.js';
import type { Heads } from './head/heads.js';
import { confirm, sameTag } from './head/validators.js';
import type { PaddingOptions } from './options.js';
import { isInDemand, isRepeatable, makeCopy } from './ready-copies.js';
import { replay } from './send/replay.js';
import { bareStream, endStream, paddedStream, sendAsItComes } from './send/stream.js';
import { recordsFor, sendHead, sendInPieces, sendInRecords } from './send/transmit.js';
import { placeOnLadder, report, sightingOf, type Sizes } from './sizes.js';
import type { Tally, UnpaddedCause } from './tally.js';

export interface ResponderParts {
  readonly options: PaddingOptions;
  readonly scheme: SchemeSource;
  readonly buffering: Buffering;
  readonly heads: Heads;
  readonly tally: Tally;
}

/** With HTTP/2's flow control, the frames of a larger body may follow how it arrives. */
const HTTP2_PREFETCH_BYTES = 4 * 1024 * 1024;
const BODILESS = new Set([204, 205, 304]);

function causeOf({ part, objectSize }: Sizes, { encoding }: BodyFacts): UnpaddedCause {
  if (part && part.start + part.length < objectSize) return 'partial-range';
  return encoding === '' || encoding === 'gzip' ? 'no-carrier' : 'foreign-encoding';
}

/** Takes a response through its phases: describe, measure, compress, place, carry, label, send. */
export class Responder {
  readonly #parts: ResponderParts;

  constructor(parts: ResponderParts) {
    this.#parts = parts;
  }

  /** Never rejects: whatever fails becomes a padded error or a cut connection. */
  async respond(exchange: Exchange, pending: Answer | Promise<Answer>): Promise<void> {
    let answer: Answer | undefined;
    try {
      answer = await pending;
      await this.#send(exchange, answer);
    } catch (error) {
      if (exchange.closed) return this.#parts.buffering.release(exchange);
      this.#parts.tally.failed(error);
      const status = (error as Error).name === 'OriginTimeout' ? 504 : error instanceof NoBufferRoom ? 503 : 502;
      // A body that broke off is passed on as broken, whether or not any of it had left.
      const broke = status === 502 && answer && (exchange.body.failure || (error as Error).name === 'BodyLengthError');
      if (exchange.opened || broke) return exchange.cut();
      await this.respondWith(exchange, status);
    }
  }

  /** An error of our own. */
  respondWith(exchange: Exchange, status: number): Promise<void> {
    return this.#sendStatus(exchange, status).catch(() => exchange.cut());
  }

  async #send(exchange: Exchange, answer: Answer): Promise<void> {
    const { buffering } = this.#parts;
    const { status, headers, withBody } = answer;
    const facts = this.#describe(exchange, answer);
    if (BODILESS.has(status)) return this.#sendBodiless(exchange, status, headers);
    if (facts.live) return this.#pass(exchange, answer, facts.declaredSize, 'event-stream');
    if (withBody && headNeedsBody(facts)) {
      return withBody === 'unavailable'
        ? this.#sendBodiless(exchange, status, headers)
        : this.#send(exchange, await withBody());
    }

    const trueSize = facts.declaredSize ?? (await buffering.measure(exchange, answer.heldMs));
    if (trueSize === undefined) return this.#stream(exchange, answer, facts);
    const compressedSize = wantsCompression(facts, trueSize) ? await buffering.compress(exchange, trueSize) : undefined;
    const sizes = this.#place(exchange, answer, facts, trueSize, compressedSize);
    const carriage = await this.#carry(exchange, answer, facts, sizes);
    if (this.#label(exchange, answer, sizes, carriage)) return this.#sendUnmodified(exchange, headers);
    if (carriage) return this.#sendPadded(exchange, answer, sizes, carriage);
    return this.#pass(exchange, answer, sizes.size, causeOf(sizes, facts));
  }

  #describe(exchange: Exchange, answer: Answer): BodyFacts {
    const { status, headers } = answer;
    const entry = answer.entry ?? answer.kept;
    if (entry) exchange.read(entry);
    if ('transfer-encoding' in headers) delete headers['transfer-encoding'];
    if (status === 200 && 'content-range' in headers) delete headers['content-range'];
    return bodyFacts(exchange, answer, this.#parts.options);
  }

  #place(
    exchange: Exchange,
    answer: Answer,
    facts: BodyFacts,
    trueSize: number,
    compressedSize: number | undefined,
  ): Sizes {
    const { options, scheme } = this.#parts;
    const sizes = placeOnLadder(exchange, answer, facts, scheme.ladders, trueSize, compressedSize, options.random);
    report(scheme, sizes.sighting);
    return sizes;
  }

  #carry(
    exchange: Exchange,
    answer: Answer,
    facts: BodyFacts,
    { size, compressed, crowd }: Sizes,
  ): Promise<Carriage | undefined> | undefined {
    const { options, buffering } = this.#parts;
    return (
      crowd &&
      chooseCarriage({
        exchange,
        answer,
        facts,
        options,
        buffering,
        size,
        compressed,
        crowd,
        length: wireLength(crowd.padded),
      })
    );
  }

  /** Makes the head true of the copy that is sent, and says whether the client already holds that copy. */
  #label(exchange: Exchange, { status, headers }: Answer, sizes: Sizes, carriage: Carriage | undefined): boolean {
    const coding = carriage?.coding ?? (sizes.compressed ? 'p' : 'i');
    this.#parts.heads.retag(exchange, headers, sizes.ladder, coding, sizes.objectSize, sizes.objectPadded);
    describeCoding(headers, coding);
    if (exchange.recordBlock && (coding === 'i' || coding === 'p')) return false;
    markForCaches(status, headers, sizes.ladder.mode);
    const { etag } = headers;
    return (
      typeof etag === 'string' &&
      exchange.isRead &&
      status < 300 &&
      exchange.offeredTags.some((tag) => sameTag(tag, etag))
    );
  }

  async #sendPadded(exchange: Exchange, { status, headers }: Answer, sizes: Sizes, carriage: Carriage): Promise<void> {
    const { options, buffering, heads, tally } = this.#parts;
    const { carrier, layout, length, bodyLength } = carriage;
    const { size, crowd } = sizes;
    describeCarriage(headers, carriage, exchange.isHead ? size : undefined);
    if (sizes.onGrid) tally.traffic.onGrid++;
    // Padding in the head would be all that shows, and so would give the size away.
    if (exchange.isHead) return this.#sendHeadOnly(exchange, status, headers);
    if (!exchange.sink.headSharesRecords && length <= HTTP2_PREFETCH_BYTES)
      await buffering.prefetch(exchange, size, length);
    buffering.settle(exchange);
    tally.padded(carrier, size, length);
    const head = layout
      ? heads.fill(exchange, status, headers, length - bodyLength)
      : heads.finish(exchange, status, headers);
    const plan = layout ? undefined : recordsFor(exchange, crowd!, head.length);
    const { kept, response } = exchange;
    const repeats = sizes.ladder.mode === 'per-object' && !heads.closing && !head.long;
    if (kept && repeats && isRepeatable(response, options) && isInDemand(kept)) {
      exchange.opened = true;
      return replay(response, makeCopy(kept, exchange, head, carriage, plan, sizes).pieces, options.sendTimeout);
    }
    return plan ? sendInRecords(exchange, head, plan, size) : sendInPieces(exchange, head, layout!, bodyLength);
  }

  #sendUnmodified(exchange: Exchange, headers: Headers): Promise<void> {
    for (const name of ['content-length', 'content-encoding', 'content-range']) delete headers[name];
    return this.#sendHeadOnly(exchange, 304, headers);
  }

  /** A head alone, with no word of a length that it cannot know. */
  #sendBodiless(exchange: Exchange, status: number, headers: Headers): Promise<void> {
    this.#markUnlessInRecords(exchange, status, headers);
    if (status === 304) {
      confirm(headers, exchange.revalidating, exchange.shared);
      return this.#sendUnmodified(exchange, headers);
    }
    delete headers['content-length'];
    if (status === 205) headers['content-length'] = '0';
    return this.#sendHeadOnly(exchange, status, headers);
  }

  #sendHeadOnly(exchange: Exchange, status: number, headers: Headers): Promise<void> {
    this.#parts.tally.padded('head-only', 0, 0);
    return sendHead(exchange, this.#parts.heads.finish(exchange, status, headers), true);
  }

  #sendStatus(exchange: Exchange, status: number): Promise<void> {
    this.#parts.buffering.release(exchange);
    const headers = addHeaders({ 'cache-control': 'no-store' }, this.#parts.options.addedHeaders ?? {}, status);
    exchange.answeredByUs = true;
    return this.#send(exchange, statusResponse(status, exchange.replaceBody(), headers));
  }

  /** Passes on a body that was too slow or too long to wait for, and pads its end. */
  async #stream(exchange: Exchange, answer: Answer, facts: BodyFacts): Promise<void> {
    const { options, scheme, buffering, heads, tally } = this.#parts;
    const { status, headers } = answer;
    if (options.unpadded === 'refuse') return this.#pass(exchange, answer, undefined, 'unknown-length');
    if (exchange.isHead) return this.#sendBodiless(exchange, status, headers);
    const ladder = scheme.ladders[exchange.encoding];
    const wraps = wrapsStream(exchange, answer, facts);
    const carrier = paddedStream(exchange, headers, wraps, options.position === 'edge');
    // The tag of a padded copy names its size, which is not known yet.
    heads.retag(exchange, headers, ladder, wraps ? 'g' : 'i', 0, 0);
    describeCoding(headers, wraps ? 'g' : 'i');
    this.#markUnlessInRecords(exchange, status, headers);
    buffering.settle(exchange);
    let cause: UnpaddedCause = carrier.room > 0 ? 'streamed' : 'unknown-length';
    try {
      await sendHead(exchange, heads.finish(exchange, status, headers), false);
      const size = await sendAsItComes(exchange, carrier, undefined, () => buffering.release(exchange));
      report(scheme, sightingOf(exchange, answer, facts, size, undefined));
      const rungs = [size, carrier.length].map((least) => wireLength(paddedSize(ladder, least, options.random)));
      const padding = rungs.find((rung) => rung >= carrier.length)! - carrier.length;
      if (padding > carrier.room) cause = 'unknown-length';
      await endStream(exchange, carrier, padding > carrier.room ? 0 : padding);
    } finally {
      tally.unpadded(cause, false);
    }
  }

  /** Serves a response that nothing can pad, or refuses it. */
  async #pass(exchange: Exchange, answer: Answer, size: number | undefined, cause: UnpaddedCause): Promise<void> {
    const { options, buffering, heads, tally } = this.#parts;
    // Refusing parts would break every download in parts, whose last part does carry the padding.
    const refused = options.unpadded === 'refuse' && cause !== 'partial-range' && !exchange.answeredByUs;
    if (refused || !exchange.isHead) tally.unpadded(cause, refused);
    if (refused) return this.#sendStatus(exchange, cause === 'no-carrier' || cause === 'foreign-encoding' ? 406 : 502);

    const { status, headers } = answer;
    const carrier = bareStream(exchange, headers, size);
    this.#markUnlessInRecords(exchange, status, headers);
    const head = heads.finish(exchange, status, headers);
    if (exchange.isHead) return sendHead(exchange, head, true);
    buffering.settle(exchange);
    if (size !== undefined && cause !== 'event-stream') {
      // Its length shows, but neither its head's nor the pace of its origin need to.
      if (head.text === undefined) return sendInPieces(exchange, head, bareLayout(size), size);
      return sendInRecords(exchange, head, recordsFor(exchange, { smallest: size, padded: size }, head.length), size);
    }
    await sendHead(exchange, head, false);
    await sendAsItComes(exchange, carrier, size, () => buffering.release(exchange));
    return endStream(exchange, carrier, 0);
  }

  /** No cache stands between us and a client whose TLS we end, so there the origin's word on caching is left alone. */
  #markUnlessInRecords(exchange: Exchange, status: number, headers: Headers): void {
    if (!exchange.recordBlock) markForCaches(status, headers, this.#parts.scheme.ladders[exchange.encoding].mode);
  }
}
