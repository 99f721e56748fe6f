import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Http2ServerRequest, Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { OWN_CHUNKS, OWN_HEAD } from '../internals/own-framing.js';
import { WRITE_QUEUE } from '../internals/write-queue.js';
import { limitsRecords } from '../wire/tls-session.js';
import { profileOf, type ClientProfile } from './deciding/profile.js';
import type { PaddingOptions } from './options.js';

/** What is read of a request. An IncomingMessage is one, and a bare HTTP/2 stream makes one cheaply. */
export interface RequestHead extends Pick<IncomingMessage, 'method' | 'httpVersion' | 'headers' | 'rawHeaders'> {
  readonly socket?: Socket;
  readonly stream?: Http2ServerRequest['stream'];
}

type Accepts = Pick<ClientProfile, 'gzip' | 'brotli' | 'zstd'>;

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

/** CDNs and reverse proxies add these headers. nginx adds none by default, but is nearly alone in speaking HTTP/1.0. */
function cameThroughFront({ headers, httpVersion }: RequestHead): boolean {
  const { via, forwarded, 'x-forwarded-for': client, 'x-real-ip': ip, 'cdn-loop': cdn, 'x-varnish': id } = headers;
  return httpVersion === '1.0' || (via ?? forwarded ?? client ?? ip ?? cdn ?? id) !== undefined;
}

const padsRecordsByConnection = new WeakMap<Socket | Http2Session, boolean>();

/** No TLS before 1.3 can pad its records, and a client's limit on their length would cut our writes elsewhere. */
function padsRecords(request: RequestHead): boolean {
  const session = request.stream?.session;
  const connection = session ?? request.socket;
  if (!connection) return false;
  let pads = padsRecordsByConnection.get(connection);
  if (pads === undefined) {
    const socket = (session?.socket ?? connection) as Partial<TLSSocket>;
    const state = socket.getProtocol?.() === 'TLSv1.3' ? socket.getSession?.() : undefined;
    padsRecordsByConnection.set(connection, (pads = state !== undefined && !limitsRecords(state)));
  }
  return pads;
}

/** The one place where a request becomes a profile. Its cover must have been removed. */
export function clientOf(request: RequestHead, { position, recordBlock = 0 }: PaddingOptions): ClientProfile {
  const { method, httpVersion, headers } = request;
  const { gzip, brotli, zstd } = acceptsOf(headers['accept-encoding']);
  const http2 = httpVersion === '2.0';
  const http11 = httpVersion === '1.1';
  const shared = position === 'cdn' || cameThroughFront(request);
  const ownChunks = http11 && OWN_CHUNKS.available;
  // On HTTP/2 a client's window updates follow the true bytes. A wrapper hides those too, but cannot hold a range.
  const suitsRecords = http2
    ? (!(gzip || brotli) || headers.range !== undefined) && WRITE_QUEUE.available
    : ownChunks && OWN_HEAD.available;
  return profileOf({
    isGet: method === 'GET',
    isHead: method === 'HEAD',
    http2,
    http11,
    ownChunks,
    gzip,
    brotli,
    zstd,
    shared,
    inRecords: recordBlock > 0 && !shared && suitsRecords && padsRecords(request),
    secure: http2 ? headers[':scheme'] === 'https' : 'encrypted' in request.socket!,
    hasAuthorization: headers.authorization !== undefined,
    hasCookie: headers.cookie !== undefined,
    plainFirefox: !brotli && headers['user-agent']?.includes('Firefox/') === true,
  });
}
