import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { parseTarget } from '../origin/target.js';
import type { Headers } from '../wire/heads/head.js';
import type { Exchange } from '../padder/exchange.js';
import type { Padder } from '../padder/padder.js';
import type { Answer } from '../padder/answer.js';
import type { Writer } from '../padder/sink.js';

type GivenHeaders = OutgoingHttpHeaders | OutgoingHttpHeader[] | undefined;
type Callback = () => void;

/** Sees a request before the app does, and may then change the app's answer before it is padded. */
export type Rewriter = (exchange: Exchange) => ((answer: Answer) => Promise<Answer>) | undefined;

export interface Interception {
  readonly exchange: Exchange;
  /** Completes the answer to a HEAD request, whose body Fastify drops before it writes. */
  completeHead: (answer: Answer) => Answer;
}

/** How far the app has come, which is ahead of the socket. */
interface Progress {
  started: boolean;
  ended: boolean;
}

const PROGRESS = Symbol('progress');

const getterOf = (field: keyof Progress): PropertyDescriptor => ({
  configurable: true,
  get(this: { [PROGRESS]: Progress }): boolean {
    return this[PROGRESS][field];
  },
});

/** Shared by all responses: one with getters of its own is turned into a slow dictionary by V8. */
const AS_THE_APP_SEES_IT = { headersSent: getterOf('started'), writableEnded: getterOf('ended') };

function setHeaders(response: ServerResponse, given: GivenHeaders): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given ?? {})) if (value !== undefined) response.setHeader(name, value);
    return;
  }
  const flat = Array.isArray(given[0]) ? given.flat() : given;
  for (let index = 0; index < flat.length; index += 2) response.removeHeader(String(flat[index]));
  for (let index = 0; index < flat.length; index += 2)
    response.appendHeader(String(flat[index]), flat[index + 1] as string);
}

export function headersOf(given: OutgoingHttpHeaders): Headers {
  const headers: Headers = {};
  for (const name in given) {
    const value = given[name];
    if (!name.startsWith(':')) headers[name] = Array.isArray(value) ? value.map(String) : String(value);
  }
  return headers;
}

/** A writer that is told of its write may reuse the buffer, which is still queued here. */
function bytesOf(chunk: string | Uint8Array, encoding: unknown, mayBeReused: boolean): Buffer {
  if (typeof chunk === 'string')
    return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8');
  return mayBeReused ? Buffer.from(chunk) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}

const callbackAmong = (values: unknown[]): Callback | undefined =>
  values.find((value): value is Callback => typeof value === 'function');

/**
 * Takes over a response's writing methods, so that all that the app sends is padded. An onSend hook would miss
 * hijacked replies, Fastify's own errors, and whatever later hooks do. Undefined: the request will be asked again.
 */
export function intercept(padder: Padder, response: ServerResponse, rewriter?: Rewriter): Interception | undefined {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- each is called on this same response
  const { writeHead, write, end, flushHeaders, emit } = response;
  const native = { writeHead, write, end, flushHeaders, emit };
  const writeOnlyOurHead = function (this: ServerResponse, ...args: Parameters<Writer['writeHead']>) {
    for (const name of this.getHeaderNames()) this.removeHeader(name);
    return writeHead.apply(this, args);
  } as Writer['writeHead'];
  const exchange = padder.begin(
    response,
    { ...native, writeHead: writeOnlyOurHead },
    parseTarget(response.req.url ?? ''),
  );
  if (!exchange) return undefined;

  const interception: Interception = { exchange, completeHead: (answer) => ({ ...answer, withBody: 'unavailable' }) };
  const rewrite = rewriter?.(exchange);
  const { body } = exchange;
  const progress: Progress = { started: false, ended: false };
  let waiting: Callback | undefined;
  body.onDemand = () =>
    process.nextTick(() => {
      const written = waiting;
      waiting = undefined;
      written?.();
      emit.call(response, 'drain');
    });

  // A WebSocket plugin writes to the socket itself, and never starts the response.
  if ((response.req as { upgrade?: boolean }).upgrade)
    response.once('close', () => progress.started || padder.countUpgrade());

  /** False where the response has been handed back to Node. */
  function start(): boolean {
    if (progress.started) return true;
    progress.started = true;
    const answer: Answer = { status: response.statusCode, headers: headersOf(response.getHeaders()) };
    if (answer.headers.trailer !== undefined && padder.mayBypass('trailers')) {
      Object.assign(response, native);
      for (const name of ['headersSent', 'writableEnded']) Reflect.deleteProperty(response, name);
      return false;
    }
    const refused = answer.headers.trailer !== undefined;
    const complete = exchange?.isHead ? interception.completeHead(answer) : answer;
    const pending = rewrite && !refused ? rewrite(complete) : complete;
    void padder.respond(interception.exchange, refused ? Promise.reject(new Error('trailers are refused')) : pending);
    return true;
  }

  Object.assign(Object.defineProperties(response, AS_THE_APP_SEES_IT), {
    [PROGRESS]: progress,
    writeHead(status: number, reason?: string | GivenHeaders, headers?: GivenHeaders): ServerResponse {
      if (progress.started) throw Object.assign(new Error('The head has been sent'), { code: 'ERR_HTTP_HEADERS_SENT' });
      response.statusCode = status;
      setHeaders(response, typeof reason === 'string' ? headers : (reason ?? headers));
      return start() ? response : response.writeHead(status);
    },
    flushHeaders(): void {
      if (!start()) response.flushHeaders();
    },
    write(...args: [string | Uint8Array, ...unknown[]]): boolean {
      if (!start()) return response.write(...(args as [Uint8Array]));
      const written = callbackAmong(args);
      const room = exchange.isHead || progress.ended || body.push(bytesOf(args[0], args[1], written !== undefined));
      const before = waiting;
      if (written && (room || body.failure)) process.nextTick(written);
      else if (written) waiting = () => (before?.(), written());
      return room;
    },
    end(...args: unknown[]): ServerResponse {
      if (!start()) return response.end(...(args as []));
      const finished = callbackAmong(args);
      if (finished) response.once('finish', finished);
      if (progress.ended) return response;
      progress.ended = true;
      if (args[0] && args[0] !== finished && !exchange.isHead) body.push(bytesOf(args[0] as string, args[1], false));
      body.end();
      return response;
    },
    // The socket's own drains concern our writes. Passed on, each would let the app queue one more chunk.
    emit: (event: string, ...args: unknown[]): boolean => event !== 'drain' && emit.call(response, event, ...args),
  });
  return interception;
}
