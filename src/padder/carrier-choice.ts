import { brotliWrapper } from '../wire/carriers/brotli.js';
import { chunkCapacity, chunkExtensions } from '../wire/carriers/chunks.js';
import { gzipWrapper, insideGzip } from '../wire/carriers/gzip.js';
import { inFormat, SIGNATURE_BYTES, type Format } from '../wire/carriers/in-format.js';
import { headerText, MAX_PADDED_HEAD_BYTES, mediaTypeOf, type Headers } from '../wire/heads/head.js';
import { bareLayout, type Layout } from '../wire/layout.js';
import type { Buffering } from './buffering.js';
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
  readonly exchange: Exchange;
  readonly headers: Headers;
  /** Set where in-format filler is allowed. */
  readonly format: Format | undefined;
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

function wrapsInBrotli({ exchange, headers, plain }: Cargo): boolean {
  const { gzip, brotli } = exchange.accepts;
  return plain && brotli && (!gzip || isGzipFile(exchange, headers));
}

function wrapsInGzip({ exchange, headers, plain }: Cargo, options: PaddingOptions): boolean {
  // Firefox asks for brotli over HTTPS only.
  const firefox = !exchange.accepts.brotli && exchange.request.headers['user-agent']?.includes('Firefox/');
  return (
    plain && exchange.accepts.gzip && !(firefox && carriesChunks(exchange, options) && isGzipFile(exchange, headers))
  );
}

const headRoom = ({ headLength }: PaddingOptions): number => Math.max(0, MAX_PADDED_HEAD_BYTES - headLength);

function inChunks({ exchange, size, length }: Cargo, options: PaddingOptions): Fit | undefined {
  const bodyLength = Math.min(length, size + chunkCapacity(size));
  if (!carriesChunks(exchange, options) || length - bodyLength > headRoom(options)) return undefined;
  return { layout: chunkExtensions(size, bodyLength), bodyLength };
}

function inHead({ size, length }: Cargo, options: PaddingOptions): Fit | undefined {
  return length - size > headRoom(options) ? undefined : { layout: bareLayout(size), bodyLength: size };
}

async function inOwnFormat({ exchange, format, size, length }: Cargo, buffering: Buffering): Promise<Fit | undefined> {
  if (!format) return undefined;
  await exchange.body.gather(Math.min(SIGNATURE_BYTES, size));
  const start = format.offsetIn ? await buffering.whole(exchange, size) : exchange.body.peek(SIGNATURE_BYTES);
  const layout = start && inFormat(format, start, size, length);
  return layout && { layout, bodyLength: length };
}

type Fit = Pick<Carriage, 'layout' | 'bodyLength'>;

interface Row extends Pick<Carriage, 'carrier' | 'coding'> {
  readonly fit: (
    cargo: Cargo,
    options: PaddingOptions,
    buffering: Buffering,
  ) => Fit | Promise<Fit | undefined> | undefined;
}

const filling = (layout: typeof gzipWrapper, { size, length }: Cargo): Fit => ({
  layout: layout(size, length),
  bodyLength: length,
});

/** The first that fits is used. Those that a client's decoder removes go first, since they survive a front. */
const CARRIERS: readonly Row[] = [
  {
    carrier: 'inside-gzip',
    coding: 'g',
    fit: ({ size, length, gzipHeaderLength }) =>
      gzipHeaderLength === undefined
        ? undefined
        : { layout: insideGzip(size, length, gzipHeaderLength), bodyLength: length },
  },
  {
    carrier: 'brotli',
    coding: 'b',
    fit: (cargo) => (wrapsInBrotli(cargo) ? filling(brotliWrapper, cargo) : undefined),
  },
  {
    carrier: 'gzip',
    coding: 'g',
    fit: (cargo, options) => (wrapsInGzip(cargo, options) ? filling(gzipWrapper, cargo) : undefined),
  },
  { carrier: 'chunks', coding: 'i', fit: inChunks },
  { carrier: 'header', coding: 'i', fit: inHead },
  { carrier: 'in-format', coding: 'f', fit: (cargo, _, buffering) => inOwnFormat(cargo, buffering) },
];

export async function chooseCarriage(
  cargo: Cargo,
  options: PaddingOptions,
  buffering: Buffering,
): Promise<Carriage | undefined> {
  for (const { carrier, coding, fit } of CARRIERS) {
    let found = fit(cargo, options, buffering);
    if (found instanceof Promise) found = await found;
    if (found) return { carrier, coding, layout: found.layout, bodyLength: found.bodyLength };
  }
  return undefined;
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
