import { brotliWrapper, insideBrotli } from '../wire/carriers/brotli.js';
import { chunkCapacity, chunkExtensions } from '../wire/carriers/chunks.js';
import { gzipWrapper, insideGzip } from '../wire/carriers/gzip.js';
import { inFormat, SIGNATURE_BYTES } from '../wire/carriers/in-format.js';
import { firstZstdFrame, insideZstd, ZSTD_START_BYTES } from '../wire/carriers/zstd.js';
import { headerText, MAX_PADDED_HEAD_BYTES, mediaTypeOf } from '../wire/heads/head.js';
import { bareLayout, type Layout } from '../wire/layout.js';
import type { Answer } from './answer.js';
import type { Buffering } from './body/buffering.js';
import { readGzipHeader, type BodyFacts } from './body/facts.js';
import type { Crowd } from './body/ranges.js';
import type { Exchange } from './exchange.js';
import type { Coding } from './head/validators.js';
import type { PaddingOptions } from './options.js';
import { recordsFor } from './send/transmit.js';
import type { Carrier } from './tally.js';

/** A body that is ready to be carried. */
export interface Cargo {
  readonly exchange: Exchange;
  readonly answer: Answer;
  readonly facts: BodyFacts;
  readonly options: PaddingOptions;
  readonly buffering: Buffering;
  readonly size: number;
  /** Whether we have gzipped it. */
  readonly compressed: boolean;
  readonly crowd: Crowd;
  /** The length to reach on the wire. */
  readonly length: number;
}

/** How one response carries its padding. */
export interface Carriage {
  readonly carrier: Carrier;
  readonly coding: Coding;
  /** Undefined where the padding is in TLS records, and HTTP holds none. */
  readonly layout: Layout | undefined;
  readonly length: number;
  /** As HTTP sees it. What a layout lacks of `length` goes in the head. */
  readonly bodyLength: number;
}

interface Fit {
  readonly layout?: Layout;
  /** By default all of the cargo's length. */
  readonly bodyLength?: number;
}

interface Row {
  readonly carrier: Carrier;
  readonly coding: Coding;
  readonly fit: (cargo: Cargo) => Fit | Promise<Fit | undefined> | undefined;
}

const GZIP_TYPES = /^application\/(?:x-)?(?:gzip|gunzip|gzipped|gzip-compressed|tgz|gtar|compressed-tar|tar\+gzip)$/;
const GZIP_NAME = /\.(?:t|sv)?gz"?(?:;|$)/i;

/** Firefox takes a gzip wrapper on these for the file's own encoding, and saves it still wrapped. */
function isGzipFile({ target }: Exchange, { headers }: Answer): boolean {
  const named = GZIP_NAME.test(target?.key ?? '') || GZIP_NAME.test(headerText(headers['content-disposition']));
  return named || GZIP_TYPES.test(mediaTypeOf(headers['content-type']));
}

const carriesChunks = ({ exchange, options }: Cargo): boolean =>
  options.position === 'edge' && exchange.request.httpVersion === '1.1';

const headRoom = ({ options }: Cargo): number => Math.max(0, MAX_PADDED_HEAD_BYTES - options.headLength);

/** Only a whole object with no Content-Encoding can be wrapped. */
const isWrappable = ({ facts, compressed }: Cargo): boolean => facts.plain && !compressed;

function inRecords(cargo: Cargo): Fit | undefined {
  const { exchange, options, crowd, size, length } = cargo;
  if (!exchange.recordBlock) return undefined;
  // Every record needs a byte. On HTTP/1.1 the head can lend some.
  const { least, writes } = recordsFor(exchange, crowd, options.headLength);
  if (exchange.sink.headSharesRecords) return least <= size + MAX_PADDED_HEAD_BYTES ? { bodyLength: size } : undefined;
  const suitsAll = writes === 1 || least <= crowd.smallest;
  // A crowd looks alike only in one carrier, so one that fits in the head goes there whole.
  return suitsAll || (length > headRoom(cargo) && least <= size) ? { bodyLength: size } : undefined;
}

function withinGzip({
  exchange,
  answer,
  facts,
  compressed,
  size,
  length,
}: Cargo): Promise<Fit | undefined> | undefined {
  if (!exchange.accepts.gzip || answer.status === 206 || !(compressed || /^(?:x-)?gzip$/.test(facts.encoding)))
    return undefined;
  return readGzipHeader(exchange, size, !answer.withBody).then((headerLength) =>
    headerLength === undefined ? undefined : { layout: insideGzip(size, length, headerLength) },
  );
}

/** An answer to HEAD has no body to look into, and is taken to be what its label says. */
function within(encoding: 'br' | 'zstd', layoutOf: (cargo: Cargo) => Promise<Layout | undefined>): Row['fit'] {
  return (cargo) => {
    const { exchange, answer, facts, size } = cargo;
    const accepted = encoding === 'br' ? exchange.accepts.brotli : exchange.accepts.zstd;
    if (facts.encoding !== encoding || !accepted || answer.status === 206) return undefined;
    return answer.withBody ? { layout: bareLayout(size) } : layoutOf(cargo).then((layout) => layout && { layout });
  };
}

async function zstdLayout({ exchange: { body }, size, length }: Cargo): Promise<Layout | undefined> {
  const start = Math.min(ZSTD_START_BYTES, size);
  await body.gather(start);
  const frame = firstZstdFrame(body.peek(start));
  return frame && insideZstd(size, length, frame);
}

async function brotliLayout({ exchange, buffering, size, length }: Cargo): Promise<Layout | undefined> {
  const gapped = await buffering.openBrotli(exchange, size, length);
  return gapped && insideBrotli(gapped.bytes.length, length, gapped.gapAt);
}

function inBrotli(cargo: Cargo): Fit | undefined {
  const { exchange, answer, size, length } = cargo;
  const { gzip, brotli } = exchange.accepts;
  const suits = isWrappable(cargo) && brotli && (!gzip || isGzipFile(exchange, answer));
  return suits ? { layout: brotliWrapper(size, length) } : undefined;
}

function inGzip(cargo: Cargo): Fit | undefined {
  const { exchange, answer, size, length } = cargo;
  if (!isWrappable(cargo) || !exchange.accepts.gzip) return undefined;
  // Firefox asks for brotli over HTTPS only.
  const firefox = !exchange.accepts.brotli && exchange.request.headers['user-agent']?.includes('Firefox/');
  if (firefox && carriesChunks(cargo) && isGzipFile(exchange, answer)) return undefined;
  return { layout: gzipWrapper(size, length) };
}

function inChunks(cargo: Cargo): Fit | undefined {
  const { size, length } = cargo;
  const bodyLength = Math.min(length, size + chunkCapacity(size));
  if (!carriesChunks(cargo) || length - bodyLength > headRoom(cargo)) return undefined;
  return { layout: chunkExtensions(size, bodyLength), bodyLength };
}

function inHead(cargo: Cargo): Fit | undefined {
  const { size, length } = cargo;
  return length - size > headRoom(cargo) ? undefined : { layout: bareLayout(size), bodyLength: size };
}

async function inOwnFormat({ exchange, facts: { format }, buffering, size, length }: Cargo): Promise<Fit | undefined> {
  if (!format) return undefined;
  await exchange.body.gather(Math.min(SIGNATURE_BYTES, size));
  const start = format.offsetIn ? await buffering.whole(exchange, size) : exchange.body.peek(SIGNATURE_BYTES);
  const layout = start && inFormat(format, start, size, length);
  return layout && { layout };
}

/** The first that fits is used. After TLS's own padding come those that survive a front, since a decoder removes them. */
const CARRIERS: readonly Row[] = [
  { carrier: 'tls', coding: 'i', fit: inRecords },
  { carrier: 'inside-gzip', coding: 'g', fit: withinGzip },
  { carrier: 'brotli', coding: 'b', fit: inBrotli },
  { carrier: 'gzip', coding: 'g', fit: inGzip },
  { carrier: 'chunks', coding: 'i', fit: inChunks },
  { carrier: 'inside-zstd', coding: 's', fit: within('zstd', zstdLayout) },
  { carrier: 'inside-brotli', coding: 'b', fit: within('br', brotliLayout) },
  { carrier: 'header', coding: 'i', fit: inHead },
  { carrier: 'in-format', coding: 'f', fit: inOwnFormat },
];

export async function chooseCarriage(cargo: Cargo): Promise<Carriage | undefined> {
  const { length, compressed } = cargo;
  for (const { carrier, coding, fit } of CARRIERS) {
    let found = fit(cargo);
    if (found instanceof Promise) found = await found;
    if (!found) continue;
    const { layout, bodyLength = length } = found;
    return { carrier, coding: coding === 'i' && compressed ? 'p' : coding, layout, length, bodyLength };
  }
  return undefined;
}

/** Whether a body of unknown length goes in a gzip wrapper as it comes. */
export function wrapsStream(exchange: Exchange, answer: Answer, facts: BodyFacts): boolean {
  return facts.plain && exchange.accepts.gzip && !exchange.recordBlock && !isGzipFile(exchange, answer);
}
