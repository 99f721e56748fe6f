import type { ServerResponse } from 'node:http';
import { parseTarget } from '../http/target.js';
import type { Answer } from '../padder/answer.js';
import type { Exchange } from '../padder/exchange.js';
import type { Padder } from '../padder/padder.js';
import type { Writer } from '../padder/sending/sink.js';
import type { BodyQueue } from '../wire/body-queue.js';
import { headersOf, setHeaders, updateRawHeaders, type GivenHeaders } from './headers.js';
import { hooksOf, type Hooks, type Receiver } from './response-hooks.js';

type Callback = () => void;
type Rewrite = (answer: Answer) => Promise<Answer>;

/** Sees a request before the app does, and may then change the app's answer before it is padded. */
export type Rewriter = (exchange: Exchange) => Rewrite | undefined;

/** A writer that is told of its write may reuse the buffer, which is still queued here. */
function bytesOf(chunk: unknown, encoding: unknown, mayBeReused: boolean): Buffer {
  if (typeof chunk === 'string')
    return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8');
  if (!(chunk instanceof Uint8Array)) {
    const error = new TypeError('A chunk must be a string, a Buffer or a Uint8Array');
    throw Object.assign(error, { code: 'ERR_INVALID_ARG_TYPE' });
  }
  return mayBeReused ? Buffer.from(chunk) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}

const callbackAmong = (values: unknown[]): Callback | undefined =>
  values.find((value): value is Callback => typeof value === 'function');

/** Takes what an app writes to a response, and hands it to the padder as an answer and its body. */
export class Interception implements Receiver {
  headersSent = false;
  writableEnded = false;
  writableNeedDrain = false;
  /** Set where the upstream answered on a connection that one reader has logged in. */
  personal = false;
  /** Gives the answer to HEAD its body, where the adapter has kept that. */
  completeHead: ((answer: Answer) => Answer) | undefined;

  readonly #response: ServerResponse;
  readonly #body: BodyQueue;
  #waitingWrites: Callback[] = [];

  constructor(
    readonly exchange: Exchange,
    private readonly padder: Padder,
    private readonly hooks: Hooks,
    private readonly rewrite: Rewrite | undefined,
  ) {
    this.#response = exchange.response;
    this.#body = exchange.body;
    this.#body.onDemand = () => process.nextTick(() => this.#drain());
  }

  writeHead(status: unknown, reason?: unknown, headers?: unknown): unknown {
    const response = this.#response;
    if (this.headersSent) {
      // express-session asks again for the implicit head, since Node's own has not been written yet.
      if (status === response.statusCode && reason === undefined) return response;
      throw Object.assign(new Error('The head has been sent'), { code: 'ERR_HTTP_HEADERS_SENT' });
    }
    const code = Number(status) | 0;
    if (code < 100 || code > 999) {
      const error = new RangeError(`Invalid status code: ${String(status)}`);
      throw Object.assign(error, { code: 'ERR_HTTP_INVALID_STATUS_CODE' });
    }
    response.statusCode = code;
    setHeaders(response, (typeof reason === 'string' ? headers : (reason ?? headers)) as GivenHeaders);
    if (!response.hasHeader('trailer')) this.#respond();
    else if (this.padder.mayBypass('trailers')) return this.#handBack();
    else void this.padder.respond(this.exchange, Promise.reject(new Error('trailers are refused')));
    this.headersSent = true;
    return response;
  }

  flushHeaders(): void {
    if (!this.#start()) this.hooks.native.flushHeaders.call(this.#response);
  }

  /** An interim response would be a second head, of a length that we do not set. */
  writeEarlyHints(...args: unknown[]): void {
    const sent = callbackAmong(args);
    if (sent) process.nextTick(sent);
  }

  write(...args: unknown[]): unknown {
    const written = callbackAmong(args);
    const bytes = bytesOf(args[0], args[1], written !== undefined);
    if (!this.#start()) return this.hooks.native.write.apply(this.#response, args);
    const hasRoom = this.exchange.client.isHead || this.writableEnded || this.#body.push(bytes);
    this.writableNeedDrain = !hasRoom && !this.#body.failure;
    if (written && this.writableNeedDrain) this.#waitingWrites.push(written);
    else if (written) process.nextTick(written);
    return hasRoom;
  }

  end(...args: unknown[]): unknown {
    const finished = callbackAmong(args);
    const bytes = args[0] && args[0] !== finished ? bytesOf(args[0], args[1], false) : undefined;
    if (!this.#start()) return this.hooks.native.end.apply(this.#response, args);
    if (finished) this.#response.once('finish', finished);
    if (this.writableEnded) return this.#response;
    this.writableEnded = true;
    if (bytes && !this.exchange.client.isHead) this.#body.push(bytes);
    this.#body.end();
    return this.#response;
  }

  /** The socket's own drains concern our writes. Passed on, each would let the app queue one more chunk. */
  emit(...args: unknown[]): unknown {
    if (args[0] === 'close') this.#releaseWrites();
    return args[0] !== 'drain' && this.hooks.native.emit.apply(this.#response, args);
  }

  /** Goes through `writeHead` as Node does, since middleware wraps that. False once the response is handed back. */
  #start(): boolean {
    if (!this.headersSent) this.#response.writeHead(this.#response.statusCode);
    return this.hooks.receiver === this;
  }

  #respond(): void {
    let answer: Answer = {
      status: this.#response.statusCode,
      headers: headersOf(this.#response.getHeaders()),
      personal: this.personal,
    };
    if (this.exchange.client.isHead) answer = this.completeHead?.(answer) ?? { ...answer, withBody: 'unavailable' };
    void this.padder.respond(this.exchange, this.rewrite?.(answer) ?? answer);
  }

  #handBack(): unknown {
    this.hooks.receiver = undefined;
    return this.hooks.native.writeHead.call(this.#response, this.#response.statusCode);
  }

  #releaseWrites(): void {
    for (const written of this.#waitingWrites.splice(0)) written();
  }

  #drain(): void {
    this.writableNeedDrain = false;
    this.#releaseWrites();
    this.hooks.native.emit.call(this.#response, 'drain');
  }
}

export function interceptionOf(response: ServerResponse): Interception | undefined {
  const { receiver } = hooksOf(response);
  return receiver instanceof Interception ? receiver : undefined;
}

/** The padder writes a whole head, so the headers that the app has set are removed first. */
function writerOf({ native }: Hooks): Writer {
  function writeHead(this: ServerResponse, ...args: unknown[]): unknown {
    for (const name of this.getHeaderNames()) this.removeHeader(name);
    return native.writeHead.apply(this, args);
  }
  return { writeHead, write: native.write, end: native.end } as Writer;
}

/** For a response that the padder has answered itself. Code that runs before our hook may still write to it. */
function discarding(response: ServerResponse, { native }: Hooks): Receiver {
  const ignore = (): unknown => response;
  const methods = { writeHead: ignore, write: () => true, end: ignore, flushHeaders: ignore, writeEarlyHints: ignore };
  return {
    ...methods,
    emit: native.emit.bind(response),
    headersSent: true,
    writableEnded: true,
    writableNeedDrain: false,
  };
}

/**
 * Pads all that the app writes to this response. `url` is the client's, before any router changed it. Undefined means
 * that the request has been answered here, and the app must not act on it.
 */
export function intercept(
  padder: Padder,
  response: ServerResponse,
  url: string,
  rewriter?: Rewriter,
): Interception | undefined {
  const request = response.req;
  const hooks = hooksOf(response);
  const before = { ...request.headers };
  const exchange = padder.begin(response, writerOf(hooks), parseTarget(url));
  if (!exchange) return void (hooks.receiver = discarding(response, hooks));
  const interception = new Interception(exchange, padder, hooks, rewriter?.(exchange));
  hooks.receiver = interception;
  updateRawHeaders(request, before);
  // A WebSocket plugin writes to the socket itself, and never starts the response.
  if (request.headers.upgrade !== undefined)
    response.once('close', () => response.headersSent || padder.tally.unpadded('upgrade', false));
  return interception;
}
