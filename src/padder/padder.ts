import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Cache, CacheCounts } from '../cache/cache.js';
import type { Target } from '../origin/target.js';
import type { InliningCounts } from '../visits/inlining/image-inliner.js';
import { privateApiWarnings } from '../internals/private-api.js';
import { BufferPool } from '../wire/buffer-pool.js';
import { Buffering } from './body/buffering.js';
import { clientOf } from './client.js';
import { Exchange } from './exchange.js';
import { Heads } from './head/heads.js';
import type { PaddingOptions } from './options.js';
import type { Answer, SchemeSource } from './answer.js';
import { findCopy, isRepeatable } from './ready-copies.js';
import { replay, replayOnSocket } from './send/replay.js';
import { report } from './sizes.js';
import { Responder } from './responder.js';
import { Http2Sink, type Writer } from './sink.js';
import { Tally, type Log, type Traffic, type UnpaddedCause } from './tally.js';
import { revalidate } from './head/validators.js';

export interface AllTraffic extends Traffic {
  readonly bufferedBytes: number;
  /** These two come from whoever runs a cache or inlines images before the padder. */
  readonly cache?: CacheCounts;
  readonly inlining?: InliningCounts;
}

/** Pads responses. It is the core of both the plugin and the proxy, and knows nothing of where they come from. */
export class Padder {
  openResponses = 0;
  readonly #options: PaddingOptions;
  readonly #scheme: SchemeSource;
  readonly #offersHttp1: boolean;
  readonly #tally: Tally;
  readonly #pool: BufferPool;
  readonly #buffering: Buffering;
  readonly #heads: Heads;
  readonly #responder: Responder;

  /** `offersHttp1` says whether an HTTP/2 client that is sent back to HTTP/1.1 will be served there. */
  constructor(
    options: PaddingOptions,
    scheme: SchemeSource,
    log: Log,
    offersHttp1: boolean,
    pool = new BufferPool(options.maxBuffer, options.maxBodyBuffer),
  ) {
    this.#pool = pool;
    for (const warning of privateApiWarnings()) log.warn(warning);
    this.#options = options;
    this.#scheme = scheme;
    this.#offersHttp1 = offersHttp1;
    const tally = (this.#tally = new Tally(log));
    const buffering = (this.#buffering = new Buffering(options, pool));
    const heads = (this.#heads = new Heads(options, tally));
    this.#responder = new Responder({ options, scheme, buffering, heads, tally });
    if (options.position === 'cdn' && scheme.ladders.gzip.mode === 'per-request') tally.warn('per-request-behind-cdn');
  }

  get traffic(): AllTraffic {
    return { ...structuredClone(this.#tally.traffic), bufferedBytes: this.#buffering.bytes };
  }

  get warnings(): string[] {
    return [...privateApiWarnings(), ...this.#tally.warnings];
  }

  /** Call before anything acts on the request. Undefined where the client has been sent back to HTTP/1.1. */
  begin(response: ServerResponse, writer: Writer, target: Target | undefined): Exchange | undefined {
    const { position, unpadded } = this.#options;
    const exchange = new Exchange(response, writer, target, this.#options);
    const { request, sink, shared } = exchange;
    const needsChunks =
      sink instanceof Http2Sink && position === 'edge' && !exchange.takesWrapper && !exchange.recordBlock;
    // Many clients fail instead of asking again, so this is for operators who would rather refuse.
    if (needsChunks && this.#offersHttp1 && unpadded === 'refuse') {
      this.#tally.unpadded('no-carrier', true);
      sink.requireHttp1();
      return undefined;
    }

    const ladder = this.#scheme.ladders[exchange.encoding];
    if (position === 'edge' && shared) {
      this.#tally.warn('front-at-edge');
      if (ladder.mode === 'per-request') this.#tally.warn('per-request-behind-cdn');
    }
    if (exchange.isRead) {
      exchange.revalidating = revalidate(request.headers, shared, (copy) =>
        this.#heads.mayKeep(exchange, ladder, copy),
      );
    }

    exchange.body.reserve = (bytes) => this.#pool.grow(exchange.lease, bytes);
    this.openResponses++;
    exchange.onClose = () => {
      this.openResponses--;
      this.#buffering.release(exchange);
    };
    const close = (): void => exchange.close();
    response.on('close', close);
    // A pipelined response that is still waiting for the socket never hears of its closing.
    if (!response.socket) request.on('error', close);
    return exchange;
  }

  /** Sends a hot object's ready copy, with no `response` straight to the socket. On false nothing has been done. */
  sendReady(request: IncomingMessage, response: ServerResponse | undefined, target: Target, cache: Cache): boolean {
    if (this.#heads.closing || (response && !isRepeatable(response, this.#options))) return false;
    const client = clientOf(request, this.#options);
    const kept = cache.peek({ method: request.method!, target, headers: request.headers }, client.encoding);
    const copy = kept && findCopy(kept, client, request, this.#scheme.ladders[client.encoding]);
    // Only a response keeps the next one from coming between two pieces.
    if (!copy || (!response && copy.pieces.length > 1)) return false;

    cache.countHit();
    report(this.#scheme, copy.sighting);
    this.#tally.padded(copy.carrier, copy.size, copy.length);
    if (copy.onGrid) this.#tally.traffic.onGrid++;
    const { sendTimeout } = this.#options;
    this.openResponses++;
    kept.startReading();
    const onEnd = (): void => (this.openResponses--, kept.stopReading());
    if (response) replay(response, copy.pieces, sendTimeout, onEnd);
    else replayOnSocket(request.socket, copy.pieces[0], sendTimeout, onEnd);
    return true;
  }

  respond(exchange: Exchange, answer: Answer | Promise<Answer>): Promise<void> {
    return this.#responder.respond(exchange, answer);
  }

  respondWith(exchange: Exchange, status: number): Promise<void> {
    return this.#responder.respondWith(exchange, status);
  }

  /** For a response that cannot come through here at all. Counts it, and says whether it may be served. */
  mayBypass(cause: UnpaddedCause): boolean {
    const refused = this.#options.unpadded === 'refuse';
    this.#tally.unpadded(cause, refused);
    return !refused;
  }

  /** For a connection that the app has taken for another protocol. */
  countUpgrade(): void {
    this.#tally.unpadded('upgrade', false);
  }

  /** For an origin's failure that the app has answered for. */
  countFailure(error: unknown): void {
    this.#tally.failed(error);
  }

  stopKeepingConnections(): void {
    this.#heads.closing = true;
  }
}
