import type { Encoding } from '../catalog/catalog.js';
import { OriginTimeout, statusResponse, type OriginResponse } from '../origin/origin.js';
import { covers, paddedSize, type Ladder } from '../scheme/ladder.js';
import { headerText, type Headers } from '../wire/heads/head.js';
import { wireLength } from '../wire/length.js';
import { bodyFacts, headNeedsBody, readGzipHeader, wantsCompression, type BodyFacts } from './body-facts.js';
import { NoBufferRoom } from './buffer-pool.js';
import type { Buffering } from './buffering.js';
import { markForCaches } from './caching.js';
import { chooseCarriage, describeCarriage, type Cargo, type Carriage } from './carrier-choice.js';
import type { Exchange } from './exchange.js';
import type { Heads } from './heads.js';
import type { PaddingOptions } from './options.js';
import { paddedPartSize, parseContentRange } from './ranges.js';
import type { Tally, UnpaddedCause } from './tally.js';
import { sendAsItComes, sendHeadOnly, sendInPieces } from './transmit.js';
import { sameTag } from './validators.js';

/** What the request path needs of the scheduler. None of it waits. */
export interface SchemeSource {
  readonly ladders: Record<Encoding, Ladder>;
  observe(key: string, query: string, size: number | undefined, gzipSize: number | undefined): void;
  forget(key: string): void;
}

/** A response to pad. Its body is the exchange's. */
export interface Answer extends OriginResponse {
  /** For an answer to HEAD that came without its body: gets the body, where that is possible. */
  readonly withBody?: (() => Promise<Answer>) | 'unavailable';
}

export interface ResponderParts {
  readonly options: PaddingOptions;
  readonly scheme: SchemeSource;
  readonly buffering: Buffering;
  readonly heads: Heads;
  readonly tally: Tally;
}

interface Sizes {
  readonly size: number;
  readonly compressed: boolean;
  readonly padded: number | undefined;
  readonly objectSize: number;
  readonly objectPadded: number;
}

/** With HTTP/2's flow control, the frames of a larger body may follow how it arrives. */
const HTTP2_PREFETCH_BYTES = 4 * 1024 * 1024;
const BODILESS = new Set([204, 205, 304]);

/** Takes a response through its phases: true size, padded size, carrier, socket. */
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
      const status = error instanceof OriginTimeout ? 504 : error instanceof NoBufferRoom ? 503 : 502;
      // A body that broke off is passed on as broken, whether or not any of it had left.
      const broke = status === 502 && answer && (exchange.body.failure || (error as Error).name === 'BodyLengthError');
      if (exchange.opened || broke) return exchange.cut();
      await this.#sendStatus(exchange, status).catch(() => exchange.cut());
    }
  }

  #sendStatus(exchange: Exchange, status: number): Promise<void> {
    this.#parts.buffering.release(exchange);
    return this.#send(exchange, statusResponse(status, exchange.replaceBody(), { 'cache-control': 'no-store' }), true);
  }

  async #send(exchange: Exchange, answer: Answer, ours = false): Promise<void> {
    const { options, scheme, buffering } = this.#parts;
    const { status, headers, withBody } = answer;
    const facts = bodyFacts(exchange, status, headers, options);
    const lacksBody = withBody && !BODILESS.has(status) && !facts.live && headNeedsBody(facts);
    if (lacksBody && typeof withBody === 'function') return this.#send(exchange, await withBody());

    const ladder = scheme.ladders[exchange.encoding];
    this.#cleanHead(answer, ladder);
    if (BODILESS.has(status)) return this.#sendBodiless(exchange, status, headers, exchange.revalidating);
    if (facts.live) return this.#pass(exchange, answer, facts.declaredSize, 'event-stream');
    if (lacksBody) return this.#sendBodiless(exchange, status, headers, undefined);

    const trueSize = facts.declaredSize ?? (await buffering.measure(exchange));
    if (trueSize === undefined) return this.#pass(exchange, answer, undefined, 'unknown-length');
    const sizes = await this.#size(exchange, answer, facts, trueSize, ladder);
    const cargo = await this.#load(exchange, answer, facts, sizes);
    const carriage = sizes.padded === undefined ? undefined : await chooseCarriage(cargo, options, buffering);
    const confirmed = this.#validate(exchange, answer, ladder, sizes, carriage);
    if (confirmed) return this.#sendBodiless(exchange, 304, headers, confirmed);
    if (!carriage)
      return this.#pass(
        exchange,
        answer,
        sizes.size,
        sizes.padded === undefined ? 'partial-range' : 'no-carrier',
        ours,
      );
    if (!covers(ladder, sizes.objectSize)) this.#parts.tally.traffic.onGrid++;
    return this.#sendPadded(exchange, answer, cargo, carriage);
  }

  #cleanHead({ status, headers }: Answer, ladder: Ladder): void {
    markForCaches(headers, ladder.mode);
    if ('transfer-encoding' in headers) delete headers['transfer-encoding'];
    if (status === 200 && 'content-range' in headers) delete headers['content-range'];
  }

  async #size(exchange: Exchange, answer: Answer, facts: BodyFacts, trueSize: number, ladder: Ladder): Promise<Sizes> {
    const { options, buffering } = this.#parts;
    const { status, headers } = answer;
    const compressedSize = wantsCompression(facts, trueSize) ? await buffering.compress(exchange, trueSize) : undefined;
    const size = compressedSize ?? trueSize;
    const part = status === 206 ? parseContentRange(headerText(headers['content-range'])) : undefined;
    const objectSize = part?.total ?? size;
    const objectPadded = paddedSize(ladder, objectSize, options.random);
    const padded = status === 206 ? part && paddedPartSize(part, objectPadded, exchange.rangeForm) : objectPadded;
    if (status !== 206 || part?.start === 0)
      this.#observe(exchange, answer, facts, part?.total ?? trueSize, objectSize);
    return { size, compressed: compressedSize !== undefined, padded, objectSize, objectPadded };
  }

  async #load(
    exchange: Exchange,
    answer: Answer,
    facts: BodyFacts,
    { size, padded, compressed }: Sizes,
  ): Promise<Cargo> {
    const { status, headers, withBody } = answer;
    const gzipped = exchange.accepts.gzip && status !== 206 && (compressed || /^(?:x-)?gzip$/.test(facts.encoding));
    return {
      exchange,
      headers,
      format: facts.format,
      size,
      length: wireLength(padded ?? size),
      gzipHeaderLength: gzipped ? await readGzipHeader(exchange, size, !withBody) : undefined,
      plain: facts.encoding === '' && status !== 206,
    };
  }

  /** Tags the copy, and gives the tag where the client already holds that copy. */
  #validate(
    exchange: Exchange,
    { status, headers }: Answer,
    ladder: Ladder,
    sizes: Sizes,
    carriage: Carriage | undefined,
  ): string | undefined {
    const tag = this.#parts.heads.retag(headers, ladder, carriage?.coding ?? 'i', sizes.objectSize, sizes.objectPadded);
    const held =
      tag && exchange.isRead && status < 300 && exchange.offeredTags.some((offered) => sameTag(offered, tag));
    return held ? tag : undefined;
  }

  async #sendPadded(exchange: Exchange, { status, headers }: Answer, cargo: Cargo, carriage: Carriage): Promise<void> {
    const { buffering, heads, tally } = this.#parts;
    describeCarriage(headers, carriage);
    if (exchange.isHead) {
      // Padding in the head would be all that shows, and so would give the size away.
      tally.padded('head-only', 0, 0);
      return sendHeadOnly(exchange, heads.fill(exchange, status, headers, 0));
    }
    if (!exchange.sink.headSharesRecords && cargo.length <= HTTP2_PREFETCH_BYTES) {
      await buffering.prefetch(exchange, cargo.size, cargo.length);
    }
    buffering.settle(exchange);
    const head = heads.fill(exchange, status, headers, cargo.length - carriage.bodyLength);
    tally.padded(carriage.carrier, cargo.size, cargo.length);
    return sendInPieces(exchange, head, carriage);
  }

  /** A head alone, with no word of a length that it cannot know. */
  #sendBodiless(exchange: Exchange, status: number, headers: Headers, tag: string | undefined): void {
    delete headers['content-length'];
    if (status === 205) headers['content-length'] = '0';
    if (status === 304) for (const name of ['content-encoding', 'content-range']) delete headers[name];
    if (status === 304 && tag) headers.etag = tag;
    else if (exchange.isRead) delete headers.etag;
    this.#parts.tally.padded('head-only', 0, 0);
    sendHeadOnly(exchange, this.#parts.heads.fill(exchange, status, headers, 0));
  }

  /** Serves a response that nothing can pad, or refuses it. */
  async #pass(
    exchange: Exchange,
    answer: Answer,
    size: number | undefined,
    cause: UnpaddedCause,
    ours = false,
  ): Promise<void> {
    const { options, buffering, heads, tally } = this.#parts;
    // Refusing parts would break every download in parts, whose last part does carry the padding.
    const refused = options.unpadded === 'refuse' && cause !== 'partial-range' && !ours;
    if (refused || !exchange.isHead) tally.unpadded(cause, refused);
    if (refused) return this.#sendStatus(exchange, cause === 'no-carrier' ? 406 : 502);

    const { status, headers } = answer;
    if (size === undefined) delete headers['content-length'];
    else headers['content-length'] = String(size);
    if (size === undefined && exchange.request.httpVersion === '1.1') headers['transfer-encoding'] = 'chunked';
    const head = heads.fill(exchange, status, headers, 0);
    if (exchange.isHead) return sendHeadOnly(exchange, head);
    buffering.settle(exchange);
    return sendAsItComes(exchange, head, size, () => buffering.release(exchange));
  }

  #observe(
    { request, target, encoding }: Exchange,
    answer: Answer,
    facts: BodyFacts,
    trueSize: number,
    sentSize: number,
  ): void {
    if (!target || request.method !== 'GET') return;
    const { scheme } = this.#parts;
    const { status, key = target.key } = answer;
    const query = answer.key === undefined ? target.query : '';
    if (status === 200 || status === 206) {
      const gzip = encoding === 'gzip';
      // An origin that compresses on demand never shows a gzip client the plain size.
      const plainSize = gzip && facts.encoding !== '' && answer.key === undefined ? undefined : trueSize;
      scheme.observe(key, query, plainSize, gzip ? sentSize : undefined);
    } else if ((status === 404 || status === 410) && query === '') {
      scheme.forget(key);
    }
  }
}
