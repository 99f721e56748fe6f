import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { Agent, type Dispatcher } from 'undici';
import { originConnector, wasStale } from '../../origin/http/connection.js';
import { nextBatch } from '../../wire/batch.js';
import { MAX_ORIGIN_HEAD_BYTES, SAFE_METHODS } from '../../origin/origin.js';

/** Travels in the request's headers, which are all that @fastify/reply-from hands on. */
export const ERRAND = Symbol('errand');

/** What the library cannot be told: it would refuse or rewrite legal paths, and does not see a client leave. */
export interface Errand {
  readonly origin: URL;
  readonly path: string;
  readonly response: ServerResponse;
}

type Sent = Dispatcher.RequestOptions & { headers: Record<string, string | undefined> & { [ERRAND]: Errand } };
type Done = (error: Error | null, response?: Dispatcher.ResponseData) => void;

/** A stream of its own, because undici destroys a body that fails, and the client is still owed a response. */
function uploadOf(body: Sent['body']): Sent['body'] {
  if (!(body instanceof Readable)) return body || null;
  const upload = new PassThrough();
  upload.once('close', () => body.unpipe(upload).resume());
  return body.pipe(upload);
}

/** Fastify leaves the body of a GET unread, and Elasticsearch's clients send one. */
function unreadBody(request: IncomingMessage): Readable | null {
  const { 'content-length': length, 'transfer-encoding': chunked } = request.headers;
  return request.method === 'GET' && (chunked !== undefined || Number(length) > 0) ? request : null;
}

/** What @fastify/reply-from takes for an undici instance. It connects and retries as `serve` does. */
export class Transport {
  readonly #kept: Agent;
  /** For a second try, since the other idle connections may be as stale as the first. */
  readonly #fresh: Agent;

  constructor(timeoutMs: number, ca: string | undefined, { tls, ...given }: Agent.Options & { tls?: object }) {
    const own = given.connect ?? tls;
    const connect =
      typeof own === 'object' ? { rejectUnauthorized: true, ca, ...own } : (own ?? originConnector(timeoutMs, ca));
    const settings = {
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
      maxHeaderSize: MAX_ORIGIN_HEAD_BYTES,
      ...given,
      connect,
    };
    this.#kept = new Agent(settings);
    this.#fresh = new Agent({ ...settings, pipelining: 0 });
  }

  request(asked: Sent, done: Done): void {
    const { origin, path, response } = asked.headers[ERRAND];
    const [query = ''] = /\?.*/s.exec(asked.path) ?? [];
    const signal = new EventEmitter();
    response.once('close', () => signal.emit('abort'));
    const sent = {
      ...asked,
      origin: origin.origin,
      path: path + query,
      body: uploadOf(asked.body || unreadBody(response.req)),
      signal,
      servername: origin.hostname,
    };
    if (!sent.body && sent.headers['content-length'] !== undefined) sent.headers['content-length'] = '0';
    // A live stream may be silent for as long as it likes.
    if (sent.headers.accept?.includes('text/event-stream')) sent.bodyTimeout = 0;

    const finish: Done = (error, answer) => {
      if (answer && !error && answer.statusCode > 599) {
        answer.body.on('error', () => {}).destroy();
        return done(new Error(`the origin answered with status ${answer.statusCode}`));
      }
      // A stream may fail meanwhile, and what it had sent by then would be lost.
      if (error || !answer?.headers['content-length']) return done(error, answer);
      void nextBatch().then(() => done(null, answer));
    };
    this.#kept.request(sent, (error, answer) => {
      if (error && wasStale(error) && SAFE_METHODS.has(sent.method) && !sent.body) this.#fresh.request(sent, finish);
      else finish(error, answer);
    });
  }

  async destroy(): Promise<void> {
    await Promise.all([this.#kept.destroy(), this.#fresh.destroy()]);
  }
}
