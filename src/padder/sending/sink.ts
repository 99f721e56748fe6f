import type { ServerResponse } from 'node:http';
import { constants, sensitiveHeaders, type OutgoingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Headers } from '../../http/headers.js';
import { keepsAlive, OWN_CHUNKS, skipChunking, skipHead } from '../../internals/own-framing.js';
import { reasonPhrase } from '../../wire/heads/head.js';
import { Http2WriteQueue } from './http2-write-queue.js';

/** Where a response goes. It adds nothing of its own to a planned head. */
export interface Sink {
  /** Whether the head travels in the same writes as the body. */
  readonly headSharesWrites: boolean;
  /** Whether some of what was written may still be waiting for the client. */
  readonly holdsBytes: boolean;
  readonly keepsAlive: boolean;
  /** The body brings its own chunk framing, if any. `more` follows `headers`. */
  open(status: number, headers: Headers, more?: Headers): void;
  /** From here on each write has TLS records to itself. Where the head shares writes, it is the caller's to write. */
  openExactly(status: number, headers: Headers, more?: Headers): Promise<void> | void;
  /** Lets the writes share TCP packets until `end`, since a packet costs more than a record does. */
  sharePackets?(): void;
  /** Sends the head now, rather than with the first piece. */
  flush?(): void;
  write(piece: Buffer[], done: () => void): void;
  end(piece: Buffer[]): void;
  /** Ends the response so that the client knows it to be broken. */
  cut(): void;
}

/** A response's methods as they were before the plugin took them over. */
export type Writer = Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;

const NO_BYTES = Buffer.alloc(0);

export class Http1Sink implements Sink {
  readonly headSharesWrites = true;
  #sharesPackets = false;

  constructor(
    private readonly response: ServerResponse,
    private readonly writer: Writer,
  ) {}

  get holdsBytes(): boolean {
    return this.response.writableLength > 0;
  }

  get keepsAlive(): boolean {
    return keepsAlive(this.response);
  }

  open(status: number, headers: Headers, more?: Headers): void {
    const writeHead = this.writer.writeHead as (status: number, reason: string, all: Headers) => void;
    writeHead.call(this.response, status, reasonPhrase(status), more ? { ...headers, ...more } : headers);
    if (OWN_CHUNKS.available) skipChunking(this.response);
  }

  openExactly(status: number, headers: Headers, more?: Headers): void {
    this.open(status, headers, more);
    skipHead(this.response);
  }

  sharePackets(): void {
    this.#sharesPackets = true;
    this.response.socket?.setNoDelay(false);
  }

  flush(): void {
    this.#writeSlice(NO_BYTES);
  }

  /** Corked slices leave in one write, which TLS cuts into records as if they were one buffer. */
  write(piece: Buffer[], done: () => void): void {
    if (piece.length === 1) return this.#writeSlice(piece[0], done);
    this.response.cork();
    for (let index = 0; index < piece.length - 1; index++) this.#writeSlice(piece[index]);
    this.#writeSlice(piece[piece.length - 1], done);
    this.response.uncork();
  }

  end(piece: Buffer[]): void {
    const { response, writer } = this;
    const { socket } = response;
    response.cork();
    for (const slice of piece) this.#writeSlice(slice);
    (writer.end as () => void).call(response);
    // The last write would otherwise wait for an ACK.
    if (this.#sharesPackets) socket?.setNoDelay(true);
  }

  cut(): void {
    const { socket, req } = this.response;
    // To HTTP/1.0, an orderly close would be the end of a whole body. A reset needs a bare TCP socket.
    const resettable = req.httpVersion === '1.0' && socket?.remotePort && !('encrypted' in socket);
    if (resettable && !socket.destroyed) socket.resetAndDestroy();
    this.response.destroy();
  }

  #writeSlice(slice: Buffer, done?: () => void): void {
    (this.writer.write as (slice: Buffer, done?: () => void) => void).call(this.response, slice, done);
  }
}

/** One buffer a piece, so that where the frames end owes nothing to where the slices do. */
const joined = (piece: Buffer[]): Buffer => (piece.length === 1 ? piece[0] : Buffer.concat(piece));

/** No field is indexed, so that no head's length depends on those before it. */
export function http2Head(status: number, headers: Headers, more?: Headers): OutgoingHttpHeaders {
  // Object.assign would copy these through a slow call into V8's runtime.
  const all: OutgoingHttpHeaders & { [sensitiveHeaders]?: string[] } = { ':status': status };
  for (const name in headers) all[name] = headers[name];
  for (const name in more) all[name] = more[name];
  all[sensitiveHeaders] = Object.keys(all);
  return all;
}

export const cutStream = (stream: ServerHttp2Stream): void => void stream.destroy(new Error('the response was cut'));

export class Http2Sink implements Sink {
  readonly headSharesWrites = false;
  readonly holdsBytes = true;
  readonly keepsAlive = true;
  #queue: Http2WriteQueue | undefined;

  constructor(private readonly stream: ServerHttp2Stream) {}

  open(status: number, headers: Headers, more?: Headers): void {
    this.stream.respond(http2Head(status, headers, more));
  }

  /** A head has no callback. It has left once the session has had its turn of the event loop. */
  async openExactly(status: number, headers: Headers, more?: Headers): Promise<void> {
    const { session } = this.stream;
    const queue = (this.#queue = session && Http2WriteQueue.of(session));
    const left = queue && (await new Promise<() => void>((resolve) => queue.take(resolve)));
    try {
      this.open(status, headers, more);
      await nextTurn();
    } finally {
      left?.();
    }
  }

  write(piece: Buffer[], done: () => void): void {
    if (this.#queue) this.#queue.take((left) => this.stream.write(joined(piece), () => (left(), done())));
    else this.stream.write(joined(piece), done);
  }

  end(piece: Buffer[]): void {
    const end = (left?: () => void): void => {
      if (this.stream.writableEnded) left?.();
      else this.stream.end(piece.length > 0 ? joined(piece) : undefined, left);
    };
    if (this.#queue) this.#queue.take(end);
    else end();
  }

  cut(): void {
    cutStream(this.stream);
  }

  /** Chunk extensions need HTTP/1.1, and clients retry there on this code. */
  requireHttp1(): void {
    this.stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED);
  }
}
