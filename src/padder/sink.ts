import type { ServerResponse } from 'node:http';
import { constants, sensitiveHeaders, type ServerHttp2Stream } from 'node:http2';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { HTTP1_HEAD, reasonPhrase, type HeadFormat, type Headers } from '../wire/heads/head.js';
import { HTTP2_HEAD } from '../wire/heads/hpack.js';
import { Turns } from './send/turns.js';

/** Where a response goes. It adds nothing of its own to a head that `prepare` has seen. */
export interface Sink {
  readonly format: HeadFormat;
  /** Whether the head travels in the same TLS records as the body. */
  readonly headSharesRecords: boolean;
  /** What the protocol adds to each write. */
  readonly framing: number;
  /** Whether some of what was written may still be waiting for the client. */
  readonly holdsBytes: boolean;
  /** Spells out what the server would otherwise add unseen. */
  prepare(headers: Headers, closing: boolean): void;
  /** The body brings its own chunk framing, if any. */
  open(status: number, headers: Headers): void;
  /** From here on each write has TLS records to itself. Where a head shares records, it is the caller's to write. */
  openInRecords(status: number, headers: Headers): Promise<void> | void;
  /** Sends the head now, rather than with the first piece. */
  flush(): void;
  write(piece: Buffer[], done: () => void): void;
  end(piece: Buffer[]): void;
  /** Ends the response so that the client knows it to be broken. */
  cut(): void;
}

/** A response's methods as they were before the plugin took them over. */
export type Writer = Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;

const FRAME_HEADER_BYTES = 9;
const NO_BYTES = Buffer.alloc(0);
const CONNECTION_HEADERS = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'proxy-connection'];

export class Http1Sink implements Sink {
  readonly format = HTTP1_HEAD;
  readonly headSharesRecords = true;
  readonly framing = 0;
  readonly #response: ServerResponse;
  readonly #writer: Writer;

  constructor(response: ServerResponse, writer: Writer) {
    this.#response = response;
    this.#writer = writer;
  }

  get holdsBytes(): boolean {
    return this.#response.writableLength > 0;
  }

  prepare(headers: Headers, closing: boolean): void {
    const response = this.#response as ServerResponse & { maxRequestsOnConnectionReached?: boolean };
    const framed = response.req.httpVersion !== '1.0' || headers['content-length'] !== undefined;
    const reusable = response.shouldKeepAlive && !response.maxRequestsOnConnectionReached && framed;
    headers.connection = reusable && !closing && headers.connection !== 'close' ? 'keep-alive' : 'close';
    // Node re-encodes a Content-Disposition that follows a Content-Length, which would change its bytes.
    if (headers['content-disposition'] !== undefined && headers['content-length'] !== undefined) {
      const length = headers['content-length'];
      delete headers['content-length'];
      headers['content-length'] = length;
    }
  }

  open(status: number, headers: Headers): void {
    const writeHead = this.#writer.writeHead as (status: number, reason: string, headers: Headers) => void;
    writeHead.call(this.#response, status, reasonPhrase(status), headers);
    // Node cannot write chunk extensions. This undocumented switch leaves the framing to us.
    this.#response.chunkedEncoding = false;
  }

  openInRecords(status: number, headers: Headers): void {
    this.open(status, headers);
    // Node would send its own head whole, with the first write, and would drop every write of an answer to HEAD.
    Object.assign(this.#response, { _headerSent: true, _hasBody: true });
  }

  flush(): void {
    this.#writeSlice(NO_BYTES);
  }

  /** Corked slices leave in one write, which TLS cuts into records as if they were one buffer. */
  write(piece: Buffer[], done: () => void): void {
    this.#response.cork();
    for (let index = 0; index < piece.length - 1; index++) this.#writeSlice(piece[index]);
    this.#writeSlice(piece[piece.length - 1], done);
    this.#response.uncork();
  }

  end(piece: Buffer[]): void {
    this.#response.cork();
    for (const slice of piece) this.#writeSlice(slice);
    (this.#writer.end as () => void).call(this.#response);
  }

  cut(): void {
    const { socket } = this.#response;
    // To HTTP/1.0, an orderly close would be the end of a whole body. A reset needs a bare TCP socket.
    const resettable = this.#response.req.httpVersion === '1.0' && socket?.remotePort && !('encrypted' in socket);
    if (resettable && !socket.destroyed) socket.resetAndDestroy();
    this.#response.destroy();
  }

  #writeSlice(slice: Buffer, done?: () => void): void {
    (this.#writer.write as (slice: Buffer, done?: () => void) => void).call(this.#response, slice, done);
  }
}

export class Http2Sink implements Sink {
  readonly format = HTTP2_HEAD;
  readonly headSharesRecords = false;
  readonly framing = FRAME_HEADER_BYTES;
  readonly holdsBytes = true;
  readonly #stream: ServerHttp2Stream;
  #turns: Turns | undefined;

  constructor(stream: ServerHttp2Stream) {
    this.#stream = stream;
  }

  prepare(headers: Headers): void {
    for (const name of CONNECTION_HEADERS) if (name in headers) delete headers[name];
  }

  open(status: number, headers: Headers): void {
    this.#stream.respond({ ':status': status, ...headers, [sensitiveHeaders]: [':status', ...Object.keys(headers)] });
  }

  /** A head has no callback. It has left once the session has had its turn of the event loop. */
  async openInRecords(status: number, headers: Headers): Promise<void> {
    const { session } = this.#stream;
    const turns = (this.#turns = session && Turns.of(session));
    const left = turns && (await new Promise<() => void>((resolve) => turns.take(resolve)));
    try {
      this.open(status, headers);
      await nextTurn();
    } finally {
      left?.();
    }
  }

  flush(): void {}

  /** One buffer a piece, so that where the frames end owes nothing to where the slices do. */
  write(piece: Buffer[], done: () => void): void {
    this.#inTurn((left) => this.#stream.write(Buffer.concat(piece), () => (left(), done())));
  }

  end(piece: Buffer[]): void {
    this.#inTurn((left) => {
      if (this.#stream.writableEnded) left();
      else this.#stream.end(piece.length > 0 ? Buffer.concat(piece) : undefined, left);
    });
  }

  cut(): void {
    this.#stream.destroy(new Error('the response was cut'));
  }

  /** Chunk extensions need HTTP/1.1, and clients retry there on this code. */
  requireHttp1(): void {
    this.#stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED);
  }

  #inTurn(write: (left: () => void) => void): void {
    if (this.#turns) this.#turns.take(write);
    else write(() => {});
  }
}
