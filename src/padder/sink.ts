import type { ServerResponse } from 'node:http';
import { constants, sensitiveHeaders, type ServerHttp2Stream } from 'node:http2';
import { HTTP1_HEAD, reasonPhrase, type HeadFormat, type Headers } from '../wire/heads/head.js';
import { HTTP2_HEAD } from '../wire/heads/hpack.js';

/** Where a response goes. It adds nothing of its own to a head that `prepare` has seen. */
export interface Sink {
  readonly format: HeadFormat;
  /** Whether the head travels in the same TLS records as the body. */
  readonly headSharesRecords: boolean;
  /** Whether some of what was written may still be waiting for the client. */
  readonly holdsBytes: boolean;
  /** Spells out what the server would otherwise add unseen. */
  prepare(headers: Headers, closing: boolean): void;
  /** `framed` says that the body brings its own chunk framing. */
  open(status: number, headers: Headers, framed: boolean): void;
  /** Sends the head now, rather than with the first piece. */
  flush(): void;
  write(piece: Buffer[], done: () => void): void;
  end(piece: Buffer[]): void;
  /** Ends the response so that the client knows it to be broken. */
  cut(): void;
}

/** A response's methods as they were before the plugin took them over. */
export type Writer = Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;

const NO_BYTES = Buffer.alloc(0);
const CONNECTION_HEADERS = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'proxy-connection'];

export class Http1Sink implements Sink {
  readonly format = HTTP1_HEAD;
  readonly headSharesRecords = true;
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

  open(status: number, headers: Headers, framed: boolean): void {
    const writeHead = this.#writer.writeHead as (status: number, reason: string, headers: Headers) => void;
    writeHead.call(this.#response, status, reasonPhrase(status), headers);
    // Node cannot write chunk extensions. This undocumented switch leaves the framing to us.
    if (framed) this.#response.chunkedEncoding = false;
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
  readonly holdsBytes = true;
  readonly #stream: ServerHttp2Stream;

  constructor(stream: ServerHttp2Stream) {
    this.#stream = stream;
  }

  prepare(headers: Headers): void {
    for (const name of CONNECTION_HEADERS) if (name in headers) delete headers[name];
  }

  open(status: number, headers: Headers): void {
    this.#stream.respond({ ':status': status, ...headers, [sensitiveHeaders]: [':status', ...Object.keys(headers)] });
  }

  flush(): void {}

  /** One buffer a piece, so that where the frames end owes nothing to where the slices do. */
  write(piece: Buffer[], done: () => void): void {
    this.#stream.write(Buffer.concat(piece), done);
  }

  end(piece: Buffer[]): void {
    if (!this.#stream.writableEnded) this.#stream.end(piece.length > 0 ? Buffer.concat(piece) : undefined);
  }

  cut(): void {
    this.#stream.destroy(new Error('the response was cut'));
  }

  /** Chunk extensions need HTTP/1.1, and clients retry there on this code. */
  requireHttp1(): void {
    this.#stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED);
  }
}
