import type { ServerResponse } from 'node:http';
import type { Encoding } from '../catalog/catalog.js';
import type { Target } from '../http/target.js';
import { keepsAlive, OWN_HEAD } from '../internals/own-framing.js';
import { privateApiWarnings } from '../internals/private-api.js';
import { BufferPool } from '../wire/buffer-pool.js';
import { COVER_PATH } from '../wire/cover.js';
import { dateNow } from '../wire/heads/text.js';
import type { StoredBody } from '../wire/stored-body.js';
import type { Answer, SchemeSource } from './answer.js';
import { Buffering } from './buffering.js';
import { clientOf, type RequestHead } from './client.js';
import { coverHeaders, removeCover } from './cover.js';
import { Exchange } from './exchange.js';
import type { PaddingOptions } from './options.js';
import type { PreparedResponse } from './prepared.js';
import { Responder } from './responder.js';
import { writeToResponse, writeToSocket, writeToStream } from './sending/ready.js';
import { Sender } from './sending/sender.js';
import { Http2Sink, type Writer } from './sending/sink.js';
import { NO_BODY, transmit } from './sending/transmit.js';
import { Tally, type Log, type Traffic, type UnpaddedCause } from './tally.js';

export interface AllTraffic extends Traffic {
  readonly bufferedBytes: number;
  /** These two come from whoever runs a cache or inlines images before the padder. */
  readonly cache?: { hits: number; misses: number; bytes: number };
  readonly inlining?: { pages: number; images: number; left: Partial<Record<string, number>> };
}

const GRPC_TYPE = /^application\/grpc(?:$|[+;])/;

/** Pads responses. It is the core of the proxy, the plugin and the middleware, and knows nothing of origins. */
export class Padder {
  openResponses = 0;
  readonly tally: Tally;
  readonly #buffering: Buffering;
  readonly #responder: Responder;

  /** `offersHttp1` says whether an HTTP/2 client that is sent back to HTTP/1.1 will be served there. */
  constructor(
    private readonly options: PaddingOptions,
    private readonly scheme: SchemeSource,
    log: Log,
    private readonly offersHttp1: boolean,
    private readonly pool = new BufferPool(options.maxBuffer, options.maxBodyBuffer),
  ) {
    this.tally = new Tally(log);
    this.#buffering = new Buffering(options, pool);
    this.#responder = new Responder(options, scheme, this.#buffering, this.tally);
    for (const warning of privateApiWarnings()) log.warn(warning);
    if (options.position === 'cdn' && scheme.ladders.gzip.mode === 'per-request')
      this.tally.warn('per-request-behind-cdn');
  }

  get traffic(): AllTraffic {
    return { ...structuredClone(this.tally.traffic), bufferedBytes: this.pool.used };
  }

  get warnings(): string[] {
    return [...privateApiWarnings(), ...this.tally.warnings];
  }

  /**
   * Call before anything acts on the request. Undefined where the padder has answered it itself: it asked for a cover,
   * or its client has been sent back to HTTP/1.1.
   */
  begin(response: ServerResponse, writer: Writer, target: Target | undefined): Exchange | undefined {
    const { position, unpadded, coverRequests, coverPrefix = '' } = this.options;
    const exchange = new Exchange(response, writer, target, this.options, this.scheme);
    const { request, sink, client } = exchange;
    if (!client.isRead && GRPC_TYPE.test(request.headers['content-type'] ?? '')) this.tally.warn('grpc');
    const needsChunks = sink instanceof Http2Sink && position === 'edge' && !client.takesWrapper && !client.inRecords;
    // Many clients fail instead of asking again, so this is for operators who would rather refuse.
    if (needsChunks && this.offersHttp1 && unpadded === 'refuse') {
      this.tally.unpadded('no-carrier', true);
      sink.requireHttp1();
      return undefined;
    }
    if (position === 'edge' && client.shared) {
      this.tally.warn('front-at-edge');
      if (this.scheme.ladders[client.encoding].mode === 'per-request') this.tally.warn('per-request-behind-cdn');
    }

    exchange.body.reserve = (bytes) => this.pool.grow(exchange.lease, bytes);
    this.openResponses++;
    exchange.onClose = () => {
      this.openResponses--;
      this.#buffering.release(exchange);
    };
    const close = (): void => exchange.close();
    response.on('close', close);
    // A pipelined response that is still waiting for the socket never hears of its closing.
    if (!response.socket) request.on('error', close);

    // A front or a router may have taken the prefix off.
    const asksForCover = target?.path === COVER_PATH || target?.path === coverPrefix + COVER_PATH;
    if (!asksForCover || !coverRequests || position !== 'cdn') return exchange;
    this.tally.fetchedCover();
    const headers = coverHeaders(coverPrefix, request.headers['x-forwarded-proto'] === 'https');
    void this.#responder.respond(exchange, { status: 204, headers }, 'cover');
    return undefined;
  }

  /** Finds the response to a GET among the prepared ones. It also removes the request's cover. */
  findPrepared(
    request: RequestHead,
    target: Target,
    peek: (encoding: Encoding) => StoredBody | undefined,
  ): PreparedResponse | undefined {
    const { options, scheme } = this;
    const { headers, stream } = request;
    if ((headers.range ?? headers['if-none-match']) !== undefined) return undefined;
    if (!stream && !(request.httpVersion === '1.1' && OWN_HEAD.available)) return undefined;
    removeCover(headers, request.rawHeaders);
    const client = clientOf(request, options);
    const entry = peek(client.encoding);
    if (!entry) return undefined;
    const draw = this.#responder.drawFor(request);
    return this.#responder.prepared.get(entry, target, { client, scheme, options, date: dateNow(), draw });
  }

  /** With no `response` it writes to the request's stream or socket. On false, nothing has been done. */
  sendPrepared(prepared: PreparedResponse, request: RequestHead, response?: ServerResponse): boolean {
    const { stream } = request;
    // Only a response keeps the next one from coming between two writes.
    const fits = stream ?? (response ? response.socket && keepsAlive(response) : prepared.isOneWrite);
    if (!fits || this.#responder.closing) return false;

    const { entry } = prepared;
    this.#responder.count(request, prepared.plan);
    this.openResponses++;
    entry.startReading();
    const onEnd = (): void => (this.openResponses--, entry.stopReading());
    const { sendTimeout } = this.options;
    if (stream && prepared.onePiece) {
      writeToStream(stream, prepared.http2Head(), prepared.onePiece, sendTimeout, onEnd);
    } else if (stream) {
      const sender = new Sender(new Http2Sink(stream), sendTimeout, NO_BODY);
      sender.onClose = onEnd;
      stream.on('close', () => sender.close());
      transmit(sender, prepared.unread()).catch(() => sender.cut());
    } else if (response) {
      response.statusCode = prepared.plan.head.status;
      writeToResponse(response, prepared.http1Pieces(), sendTimeout, onEnd);
    } else writeToSocket(request.socket!, prepared.http1Pieces()[0], sendTimeout, onEnd);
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
    const refused = this.options.unpadded === 'refuse';
    this.tally.unpadded(cause, refused);
    return !refused;
  }

  stopKeepingConnections(): void {
    this.#responder.closing = true;
  }
}
