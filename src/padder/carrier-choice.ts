import { brotliWrapper } from '../wire/carriers/brotli.js';
import { chunkCapacity, chunkExtensions } from '../wire/carriers/chunks.js';
import { gzipWrapper, insideGzip } from '../wire/carriers/gzip.js';
import { headerText, MAX_PADDED_HEAD_BYTES, mediaTypeOf, type Headers } from '../wire/heads/head.js';
import { bareLayout, type Layout } from '../wire/layout.js';
import type { Exchange } from './exchange.js';
import type { PaddingOptions } from './options.js';
import type { Carrier } from './tally.js';
import type { Coding } from './validators.js';

/** How one response carries its padding. */
export interface Carriage {
  readonly carrier: Carrier;
  readonly coding: Coding;
  readonly layout: Layout;
  /** On the wire. What it lacks of the length that was asked for goes in the head. */
  readonly bodyLength: number;
}

/** A body that is ready to be carried. */
export interface Cargo {
  readonly size: number;
  /** The length to reach on the wire. */
  readonly length: number;
  /** Set for a gzip body that a gzip client gets. */
  readonly gzipHeaderLength?: number;
  /** A whole object with no Content-Encoding: only that can be wrapped. */
  readonly plain: boolean;
}

const GZIP_TYPES = /^application\/(?:x-)?(?:gzip|gunzip|gzipped|gzip-compressed|tgz|gtar|compressed-tar|tar\+gzip)$/;
const GZIP_NAME = /\.(?:t|sv)?gz"?(?:;|$)/i;

/** Firefox takes a gzip wrapper on these for the file's own encoding, and saves it still wrapped. */
function isGzipFile({ target }: Exchange, headers: Headers): boolean {
  const named = GZIP_NAME.test(target?.key ?? '') || GZIP_NAME.test(headerText(headers['content-disposition']));
  return named || GZIP_TYPES.test(mediaTypeOf(headers['content-type']));
}

function carriesChunks({ request }: Exchange, options: PaddingOptions): boolean {
  return options.position === 'edge' && request.httpVersion === '1.1';
}

/** A carrier that the client's decoder removes, and that therefore survives any proxy which leaves the body alone. */
export function inEncoding(
  exchange: Exchange,
  headers: Headers,
  cargo: Cargo,
  options: PaddingOptions,
): Carriage | undefined {
  const { size, length, gzipHeaderLength } = cargo;
  const { gzip, brotli } = exchange.accepts;
  if (gzipHeaderLength !== undefined) {
    return {
      carrier: 'inside-gzip',
      coding: 'g',
      layout: insideGzip(size, length, gzipHeaderLength),
      bodyLength: length,
    };
  }
  if (!cargo.plain) return undefined;
  if (brotli && (!gzip || isGzipFile(exchange, headers))) {
    return { carrier: 'brotli', coding: 'b', layout: brotliWrapper(size, length), bodyLength: length };
  }
  if (!gzip) return undefined;
  // Firefox asks for brotli over HTTPS only.
  const firefox = !brotli && exchange.request.headers['user-agent']?.includes('Firefox/');
  if (firefox && carriesChunks(exchange, options) && isGzipFile(exchange, headers)) return undefined;
  return { carrier: 'gzip', coding: 'g', layout: gzipWrapper(size, length), bodyLength: length };
}

/** A carrier in HTTP's own framing, which leaves the body's bytes as they are. */
export function inFraming(exchange: Exchange, { size, length }: Cargo, options: PaddingOptions): Carriage | undefined {
  const headRoom = Math.max(0, MAX_PADDED_HEAD_BYTES - options.headLength);
  if (carriesChunks(exchange, options)) {
    const bodyLength = Math.min(length, size + chunkCapacity(size));
    if (length - bodyLength > headRoom) return undefined;
    return { carrier: 'chunks', coding: 'i', layout: chunkExtensions(size, bodyLength), bodyLength };
  }
  if (length - size > headRoom) return undefined;
  return { carrier: 'header', coding: 'i', layout: bareLayout(size), bodyLength: size };
}

/** They describe bytes that the carrier has changed. */
const DIGEST_HEADERS = ['content-md5', 'digest', 'content-digest', 'repr-digest'];

/** Repairs the headers that describe the body. */
export function describeCarriage(headers: Headers, { carrier, coding, bodyLength }: Carriage): void {
  if (carrier === 'chunks') {
    if ('content-length' in headers) delete headers['content-length'];
    headers['transfer-encoding'] = 'chunked';
  } else {
    headers['content-length'] = String(bodyLength);
  }
  if (coding === 'i') return;
  for (const name of DIGEST_HEADERS) if (name in headers) delete headers[name];
  if (coding === 'f') return;
  headers['content-encoding'] = coding === 'g' ? 'gzip' : 'br';
  if ('accept-ranges' in headers) headers['accept-ranges'] = 'none';
}
