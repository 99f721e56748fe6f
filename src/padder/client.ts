import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { TLSSocket } from 'node:tls';
import type { Encoding } from '../catalog/catalog.js';
import type { PaddingOptions } from './options.js';

/** The wrappers that a client will take off again. */
export interface Accepts {
  readonly gzip: boolean;
  readonly brotli: boolean;
  readonly zstd: boolean;
}

const IDENTITY: Accepts = { gzip: false, brotli: false, zstd: false };
/** Real clients send a few dozen different values between them. */
const parsed = new LRUCache<string, Accepts>({ max: 256 });

export function acceptsOf(header: IncomingHttpHeaders[string]): Accepts {
  if (typeof header !== 'string') return IDENTITY;
  let accepts = parsed.get(header);
  if (!accepts) {
    const encodings = new Negotiator({ headers: { 'accept-encoding': header } }).encodings(['gzip', 'br', 'zstd']);
    accepts = { gzip: encodings.includes('gzip'), brotli: encodings.includes('br'), zstd: encodings.includes('zstd') };
    parsed.set(header, accepts);
  }
  return accepts;
}

/** Headers that CDNs and reverse proxies add on the way in. */
const FRONT_HEADERS = ['via', 'forwarded', 'x-forwarded-for', 'x-real-ip', 'cdn-loop', 'x-varnish'];

function cameThroughFront(headers: IncomingHttpHeaders, httpVersion: string): boolean {
  // nginx adds no header by default, but is nearly alone in still speaking HTTP/1.0.
  return httpVersion === '1.0' || FRONT_HEADERS.some((name) => headers[name] !== undefined);
}

const speaksTls13ByConnection = new WeakMap<object, boolean>();

/** No earlier TLS can pad its records. */
function speaksTls13(request: IncomingMessage): boolean {
  const session = (request as unknown as Partial<Http2ServerRequest>).stream?.session;
  const connection = session ?? request.socket;
  let speaks = speaksTls13ByConnection.get(connection);
  if (speaks === undefined) {
    speaks = ((session?.socket ?? request.socket) as Partial<TLSSocket>).getProtocol?.() === 'TLSv1.3';
    speaksTls13ByConnection.set(connection, speaks);
  }
  return speaks;
}

/** What decides how a request's response can be padded. */
export interface Client {
  readonly accepts: Accepts;
  readonly encoding: Encoding;
  /** Whether a front stands between us and the reader, and so perhaps a shared cache. */
  readonly shared: boolean;
  /** Above 0 where the padding goes in TLS records, and HTTP stays as the origin wrote it. */
  readonly recordBlock: number;
}

export function clientOf(request: IncomingMessage, { position, recordBlock = 0 }: PaddingOptions): Client {
  const { headers } = request;
  const accepts = acceptsOf(headers['accept-encoding']);
  const shared = position === 'cdn' || cameThroughFront(headers, request.httpVersion);
  // On HTTP/2 a client's window updates follow the true bytes. A wrapper hides those too, but cannot hold a range.
  const prefersRecords =
    request.httpVersionMajor === 1 || !(accepts.gzip || accepts.brotli) || headers.range !== undefined;
  const inRecords = recordBlock > 0 && !shared && prefersRecords && speaksTls13(request);
  return { accepts, encoding: accepts.gzip ? 'gzip' : 'identity', shared, recordBlock: inRecords ? recordBlock : 0 };
}
