import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { PassThrough, Readable, type Duplex } from 'node:stream';
import { Client, Pool, type Dispatcher } from 'undici';
import { headerText, SAFE_METHODS, type Headers } from '../../http/headers.js';
import { spelledAs } from '../../http/names/spelling.js';
import { wasStale } from '../../internals/origin-socket.js';
import { nextBatch } from '../../wire/batch.js';
import type { BodyQueue } from '../../wire/body-queue.js';
import { OriginTimeout } from '../../wire/status.js';
import { MAX_ORIGIN_HEAD_BYTES, type OriginResponse } from '../origin.js';
import type { HttpSpec } from '../spec.js';
import { originConnector } from './connection.js';
import { Logins } from './logins.js';

const TIMEOUT_CODES = new Set(['UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT']);
/** A person may take this long to answer a login prompt, or to click the next link. */
const LOGIN_IDLE_MS = 600_000;

export interface UpstreamOptions extends Pick<HttpSpec, 'ca' | 'socketPath' | 'serverName'> {
  readonly timeoutMs: number;
  /** One client connection may then carry the requests of several readers. */
  readonly behindFront?: boolean;
  /** An app's own settings, which override ours. */
  readonly undici?: Pool.Options;
}

/** A request exactly as the origin is to get it. */
export interface UpstreamRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: Headers;
  readonly body: Readable | Buffer | string | null;
  /** For the spelling of its header names, and for a login on its connection. */
  readonly client?: IncomingMessage;
  /** The protocol to switch to. */
  readonly upgrade?: string;
}

/** A stream of its own, because undici destroys a body that fails, and the client is still owed a response. */
function detached(body: Readable): Readable {
  const upload = new PassThrough();
  upload.once('close', () => body.unpipe(upload).resume());
  return body.pipe(upload);
}

/** Takes one response from undici straight into a body queue, with no stream in between. */
class ResponseReceiver implements Dispatcher.DispatchHandler {
  constructor(
    private readonly body: BodyQueue,
    private readonly onHead: (status: number, headers: Headers, tunnel?: Duplex) => void,
    private readonly onFailure: (error: Error) => void,
  ) {}

  onRequestStart(controller: Dispatcher.DispatchController): void {
    const { body } = this;
    const abort = (): void => controller.abort(body.failure as Error);
    if (body.failure) return abort();
    body.onCancel = abort;
    body.onDemand = () => controller.resume();
  }

  onRequestUpgrade(_: unknown, status: number, headers: IncomingHttpHeaders, tunnel: Duplex): void {
    this.body.end();
    this.onHead(status, headers as Headers, tunnel);
  }

  onResponseStart(controller: Dispatcher.DispatchController, status: number, headers: IncomingHttpHeaders): void {
    // An interim response would be a second head, of a length that we do not set.
    if (status < 200) return;
    if (status > 599) controller.abort(new Error(`the origin answered with status ${status}`));
    else this.onHead(status, headers as Headers);
    if (status === 204 || status === 304) this.body.end();
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (!this.body.push(chunk)) controller.pause();
  }

  onResponseEnd(): void {
    this.body.end();
  }

  onResponseError(_: unknown, cause: Error & { code?: string }): void {
    // A 304 may state the object's length, and undici then reports that many bytes as missing.
    if (this.body.ended) return;
    if (!TIMEOUT_CODES.has(cause.code ?? '')) return this.onFailure(cause);
    this.onFailure(new OriginTimeout(`the origin took longer than origin-timeout allows (${cause.message})`));
  }
}

/** The connections to one HTTP origin, with the timeouts and the one retry that `serve` and the plugin share. */
export class UpstreamClient {
  readonly logins: Logins;
  readonly #pool: Pool;
  /** Keeps no connection. It is for a retry, since the pool's other idle connections may be stale too. */
  readonly #retryPool: Pool;

  constructor(
    private readonly origin: URL,
    options: UpstreamOptions,
  ) {
    const { timeoutMs, undici: { connect, ...given } = {} } = options;
    const settings = {
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
      maxHeaderSize: MAX_ORIGIN_HEAD_BYTES,
      ...given,
      connect: typeof connect === 'function' ? connect : originConnector(options, timeoutMs, connect),
    };
    this.#pool = new Pool(origin.origin, settings);
    this.#retryPool = new Pool(origin.origin, { ...settings, pipelining: 0 });
    const forLogin = (): Client => new Client(origin.origin, { ...settings, keepAliveTimeout: LOGIN_IDLE_MS });
    this.logins = new Logins(forLogin, options.behindFront === true);
  }

  /** Resolves with the origin's own head and feeds `body`. Rejects with an OriginTimeout, or with another failure. */
  send(request: UpstreamRequest, body: BodyQueue): Promise<OriginResponse> {
    const { method, path, headers, client, upgrade } = request;
    const upload = request.body instanceof Readable ? detached(request.body) : request.body || null;
    if (!upload && 'content-length' in headers) headers['content-length'] = '0';
    const login = this.logins.loginFor(headers, client);
    const sent = {
      method,
      path,
      headers: spelledAs(client?.rawHeaders ?? [], headers),
      body: upload,
      upgrade,
      // A live stream may be silent for as long as it likes.
      bodyTimeout: headerText(headers.accept).includes('text/event-stream') ? 0 : undefined,
      // Otherwise undici connects anew for each name in Host.
      servername: this.origin.hostname,
      // Otherwise undici closes the connection after a HEAD, and the login is lost.
      reset: login && !upgrade ? false : undefined,
    };
    return new Promise((resolve, reject) => {
      const onHead = (status: number, headers: Headers, tunnel?: Duplex): void => {
        login?.settle(status, headers);
        const response = { status, headers, tunnel, personal: login !== undefined };
        // A stream or a tunnel does not wait for the batch: if it failed meanwhile, what it had sent would be lost.
        resolve(tunnel || !headers['content-length'] ? response : nextBatch().then(() => response));
      };
      const onFailure = (error: Error): void => {
        const mayRetry = wasStale(error) && SAFE_METHODS.has(method) && !upload;
        if (mayRetry) return void (login?.connection ?? this.#retryPool).dispatch(sent, receiver);
        login?.settle();
        body.fail(error);
        reject(error);
      };
      const receiver = new ResponseReceiver(body, onHead, onFailure);
      (login?.connection ?? this.#pool).dispatch(sent, receiver);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool.destroy(), this.#retryPool.destroy(), this.logins.close()]);
  }
}
