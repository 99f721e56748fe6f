import { once } from 'node:events';
import { request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { connect, constants } from 'node:http2';
import { PassThrough, pipeline, type Readable } from 'node:stream';
import { frameScanner, HTTP2_FRAMES } from '../../browser/frames.js';
import type { Protocol } from './site.js';
import type { Tap } from './tap.js';

const MAX_HEAD_BYTES = 64 * 1024;
/** Interim heads, the final one, and the first chunk's line if it has an extension. */
const HTTP1_START = /^((?:HTTP\/1\.1 1\d\d.*?\r\n\r\n)*.*?\r\n\r\n)([0-9a-f]+;)?/is;
/** So wide that flow control never cuts a frame. */
const HTTP2_WINDOW_BYTES = 2 ** 30;
const FRAME_TYPE = { data: 0, headers: 1, continuation: 9 };
const END_STREAM = 1;

/** How a response's bytes divide, less the framing that depends on how they were delivered. */
export interface Split {
  readonly head: number;
  /** With any chunk extensions and HTTP/2 padding. */
  readonly body: number;
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Readable;
  /** For after the body has given its `bodyBytes`. */
  split(bodyBytes: number): Split;
}

/** Carries one request at a time, so that all that is seen on it belongs to that request. */
export interface Connection {
  readonly protocol: Protocol;
  usable(): boolean;
  get(target: string, headers: Record<string, string>): Promise<Reply>;
}

export class Http1Required extends Error {
  override readonly name = 'Http1Required';
}

export function http1Connection(tap: Tap, url: URL): Connection {
  const usable = (): boolean => tap.stream.readable && tap.stream.writable;
  let released = Promise.resolve();
  return {
    protocol: 'HTTP/1.1',
    usable,
    async get(path, headers) {
      // A response can end before its request lets go of the stream, which would then deafen the next one.
      await released;
      if (!usable()) throw new Error('the server closed the connection');
      let start = '';
      let total = 0;
      tap.onPlaintext = (chunk) => {
        if (total < MAX_HEAD_BYTES) start += chunk.toString('latin1');
        total += chunk.length;
      };
      const sent = request({
        path,
        headers: { host: url.host, connection: 'keep-alive', ...headers },
        maxHeaderSize: MAX_HEAD_BYTES,
        createConnection: () => tap.stream,
      });
      released = new Promise((resolve) => sent.once('close', resolve));
      const body = await new Promise<IncomingMessage>((resolve, reject) => {
        sent.on('response', resolve).on('error', reject);
        sent.on('close', () => reject(new Error('the server closed the connection'))).end();
      });
      const split = (bodyBytes: number): Split => {
        const [, head = '', extension] = HTTP1_START.exec(start) ?? [];
        return { head: head.length, body: extension ? total - head.length : bodyBytes };
      };
      return { status: body.statusCode!, headers: body.headers, body, split };
    },
  };
}

export async function http2Connection(tap: Tap, url: URL): Promise<Connection> {
  let split = { head: 0, body: 0 };
  let ended = false;
  tap.onPlaintext = frameScanner(HTTP2_FRAMES, (length, header) => {
    const [type, flags] = header.subarray(3);
    ended ||= type <= FRAME_TYPE.headers && (flags & END_STREAM) !== 0;
    if (type === FRAME_TYPE.data) split.body += length;
    else if (type === FRAME_TYPE.headers || type === FRAME_TYPE.continuation) split.head += length;
  });
  const session = connect(url.origin, {
    createConnection: () => tap.stream,
    settings: { enablePush: false, initialWindowSize: HTTP2_WINDOW_BYTES },
  });
  let sentBack = false;
  session.on('error', () => {}).on('goaway', (code) => (sentBack = code === constants.NGHTTP2_HTTP_1_1_REQUIRED));
  // The answer to a ping comes after all that the server sends to set the connection up.
  await new Promise<void>((resolve, reject) => {
    tap.stream.on('error', reject);
    session.on('error', reject).on('close', () => reject(new Error('the server does not speak HTTP/2')));
    session.once('localSettings', () => {
      session.setLocalWindowSize(HTTP2_WINDOW_BYTES);
      session.ping((error) => (error ? reject(error) : resolve()));
    });
  });

  return {
    protocol: 'HTTP/2',
    usable: () => !session.closed && !session.destroyed,
    async get(path, { host = url.host, ...sent }) {
      split = { head: 0, body: 0 };
      ended = false;
      const stream = session.request({ ':path': path, ':authority': host, ...sent });
      // Node 24 discards a short body that nothing is reading by the time its head is announced.
      const body = pipeline(stream, new PassThrough(), () => {});
      const closed = once(stream, 'close').then(() => Promise.reject(new Error('the server closed the stream')));
      const [{ ':status': status, ...headers }] = (await Promise.race([once(stream, 'response'), closed]).catch(
        (error: unknown) => {
          throw sentBack || stream.rstCode === constants.NGHTTP2_HTTP_1_1_REQUIRED ? new Http1Required() : error;
        },
      )) as [IncomingHttpHeaders];
      const whole = (): Split => {
        // Node ends a stream that was cancelled, or whose connection was lost, as if it were whole.
        if (!ended) throw new Error('aborted');
        return split;
      };
      return { status: Number(status), headers, body, split: whole };
    },
  };
}
