import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import type { Encoding } from '../catalog/catalog.js';
import type { Target } from '../http/target.js';
import type { StoredBody } from '../wire/stored-body.js';
import { BodyQueue } from '../wire/body-queue.js';
import type { Lease } from '../wire/buffer-pool.js';
import { clientOf, type Accepts, type Client } from './client.js';
import { parseRange, type AskedRange } from './body/ranges.js';
import { Http1Sink, Http2Sink, type Sink, type Writer } from './sink.js';
import { offeredTags, restoreIfRange, restoreOriginTags, type OfferedCopy } from './head/validators.js';
import { removeCover } from './head/cover.js';
import type { FinishedHead } from './head/heads.js';
import type { PaddingOptions } from './options.js';

/** One instance for every response, since making an error costs more than padding a small one. */
const CLIENT_GONE = new Error('the client has gone');

/** One request and its response, from the first header to the last piece. */
export class Exchange implements Client {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly sink: Sink;
  readonly target: Target | undefined;
  readonly accepts: Accepts;
  readonly encoding: Encoding;
  readonly isHead: boolean;
  readonly isRead: boolean;
  readonly shared: boolean;
  readonly recordBlock: number;
  readonly range: AskedRange | undefined;
  readonly offeredTags: readonly string[];
  readonly lease: Lease = { bytes: 0 };
  /** The client's copy that a 304 from the origin confirms. */
  revalidating: OfferedCopy | undefined;
  /** Set once the response is an error of our own, which is never refused. */
  answeredByUs = false;
  /** The cache's object that is being sent. */
  kept: StoredBody | undefined;
  body = new BodyQueue();
  opened = false;
  closed = false;
  onClose: () => void = ignore;

  readonly #sendTimeoutMs: number;
  #stallTimer: NodeJS.Timeout | undefined;
  #written: (() => void) | undefined;

  /** Also rewrites the request's headers into what the origin should see. */
  constructor(response: ServerResponse, writer: Writer, target: Target | undefined, options: PaddingOptions) {
    const request = response.req;
    const { headers } = request;
    this.request = request;
    this.response = response;
    this.sink =
      request.httpVersionMajor === 2
        ? new Http2Sink((response as unknown as Http2ServerResponse).stream)
        : new Http1Sink(response, writer);
    this.target = target;
    this.#sendTimeoutMs = options.sendTimeout;
    const client = clientOf(request, options);
    this.accepts = client.accepts;
    this.encoding = client.encoding;
    this.shared = client.shared;
    this.recordBlock = client.recordBlock;
    this.isHead = request.method === 'HEAD';
    this.isRead = this.isHead || request.method === 'GET';
    this.offeredTags = offeredTags(headers);

    removeCover(request);
    // The ladders are solved for these two, and no other encoding can always be padded from inside.
    headers['accept-encoding'] = this.encoding;
    restoreOriginTags(headers, 'if-match');
    if (!this.isRead) restoreOriginTags(headers, 'if-none-match');
    if (this.isRead && headers.range !== undefined) {
      this.range = parseRange(headers.range);
      if (this.recordBlock || (this.range && !this.takesWrapper)) restoreIfRange(headers);
      else delete headers.range;
    }
  }

  get takesWrapper(): boolean {
    return this.accepts.gzip || this.accepts.brotli;
  }

  get secure(): boolean {
    return 'encrypted' in this.request.socket || this.request.headers[':scheme'] === 'https';
  }

  open({ status, headers }: FinishedHead): void {
    this.sink.open(status, headers);
    this.opened = true;
  }

  read(kept: StoredBody): void {
    if (this.closed || this.kept) return;
    this.kept = kept;
    kept.startReading();
  }

  replaceBody(body = new BodyQueue()): BodyQueue {
    this.body.cancel(CLIENT_GONE);
    body.reserve = this.body.reserve;
    this.body = body;
    if (this.closed) body.cancel(CLIENT_GONE);
    return body;
  }

  /** Resolves once the piece has left. Two pieces in one write would change the TLS records. */
  async write(piece: Buffer[]): Promise<void> {
    if (!this.closed) {
      await new Promise<void>((resolve) => {
        this.#written = resolve;
        this.sink.write(piece, resolve);
        if (!this.sink.holdsBytes) return;
        this.#watchForStall();
        // The client sets the pace. The kernel's buffers read ahead, so little need be held for it here.
        this.body.readAhead = 0;
      });
      this.#written = undefined;
    }
    if (this.closed) throw CLIENT_GONE;
  }

  end(piece: Buffer[]): void {
    if (this.closed) return;
    this.#written = ignore;
    this.sink.end(piece);
    // Most responses leave at once, and need no timer.
    if (this.sink.holdsBytes && !this.closed) this.#watchForStall();
  }

  /** The response has ended, one way or another. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.#stallTimer);
    this.body.cancel(CLIENT_GONE);
    this.#written?.();
    this.kept?.stopReading();
    this.onClose();
  }

  cut(): void {
    this.sink.cut();
    this.close();
  }

  #watchForStall(): void {
    if (this.#stallTimer) return void this.#stallTimer.refresh();
    this.#stallTimer = setTimeout(() => {
      if (this.#written) this.cut();
    }, this.#sendTimeoutMs);
  }
}

function ignore(): void {}
