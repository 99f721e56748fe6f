import { headerText } from '../../http/headers.js';
import { brotliWrapper, insideBrotli } from '../../wire/carriers/brotli.js';
import { chunkCapacity, chunkExtensions } from '../../wire/carriers/chunks.js';
import { gzipHeaderLength, MAX_GZIP_HEADER_BYTES } from '../../wire/carriers/gzip-header.js';
import { gzipWrapper, insideGzip } from '../../wire/carriers/gzip.js';
import { inFormat, SIGNATURE_BYTES } from '../../wire/carriers/in-format.js';
import { firstZstdFrame, insideZstd, ZSTD_START_BYTES } from '../../wire/carriers/zstd.js';
import { MAX_PADDED_HEAD_BYTES } from '../../wire/heads/head.js';
import { bareLayout, type Layout } from '../../wire/layout.js';
import type { Carrier } from '../tally.js';
import type { BodyFacts } from './facts.js';
import type { Question, Situation } from './plan.js';
import type { Crowd } from './ranges.js';
import type { Coding } from './validators.js';
import { recordsFor } from './writes.js';

/** A body that needs a carrier. */
export interface Payload {
  readonly facts: BodyFacts;
  readonly size: number;
  /** Set where we have compressed it. */
  readonly gzip: Buffer | undefined;
  readonly crowd: Crowd;
  /** The length to reach on the wire. */
  readonly length: number;
}

interface Fit {
  readonly layout: Layout;
  /** As HTTP sees it, where that is less than the payload's length. The rest goes in the head or in TLS records. */
  readonly bodyLength?: number;
  readonly replacement?: Buffer;
}

export interface ChosenCarrier extends Fit {
  readonly carrier: Carrier;
  readonly coding: Coding;
}

type Fitting = Fit | Question | undefined;

const GZIP_TYPES = /^application\/(?:x-)?(?:gzip|gunzip|gzipped|gzip-compressed|tgz|gtar|compressed-tar|tar\+gzip)$/;
const GZIP_NAME = /\.(?:t|sv)?gz"?(?:;|$)/i;
const USUAL_GZIP_HEADER_BYTES = 10;

/** Firefox takes a gzip wrapper on these for the file's own encoding, and saves it still wrapped. */
export function isGzipFile({ response: { target, headers } }: Situation, { mediaType }: BodyFacts): boolean {
  const named = GZIP_NAME.test(target?.key ?? '') || GZIP_NAME.test(headerText(headers['content-disposition']));
  return named || GZIP_TYPES.test(mediaType);
}

/** A front removes chunk extensions. */
export const carriesChunks = ({ client, options }: Situation): boolean =>
  options.position === 'edge' && client.ownChunks;

const headRoom = ({ options }: Situation): number => Math.max(0, MAX_PADDED_HEAD_BYTES - options.headLength);

const unchanged = (size: number): Fit => ({ layout: bareLayout(size), bodyLength: size });

/** Calls `fit` with the body's first `length` bytes, or asks for them. */
function withStart({ response }: Situation, size: number, length: number, fit: (start: Buffer) => Fitting): Fitting {
  const { start } = response.learned;
  if (start === false) return undefined;
  length = Math.min(length, size);
  return start && start.length >= length ? fit(start.subarray(0, length)) : { needs: 'start', size, length };
}

function inRecords(situation: Situation, { crowd, size, length }: Payload): Fitting {
  const { client, options } = situation;
  if (!client.inRecords) return undefined;
  // Every record needs a byte. On HTTP/1.1 the head can lend some.
  const { least, writes } = recordsFor(situation, crowd, options.headLength);
  if (!client.http2) return least <= size + MAX_PADDED_HEAD_BYTES ? unchanged(size) : undefined;
  const suitsAll = writes === 1 || least <= crowd.smallest;
  // A crowd looks alike only in one carrier, so one that fits in the head goes there whole.
  return suitsAll || (length > headRoom(situation) && least <= size) ? unchanged(size) : undefined;
}

/** An answer to HEAD has no body to look into, and is taken to be what its label says. */
function withinGzip(situation: Situation, { facts, gzip, size, length }: Payload): Fitting {
  const { client, response } = situation;
  if (!client.gzip || response.status === 206 || !(gzip || /^(?:x-)?gzip$/.test(facts.encoding))) return undefined;
  const after = (header: number | undefined): Fitting =>
    header === undefined ? undefined : { layout: insideGzip(size, length, header) };
  if (gzip) return after(gzipHeaderLength(gzip));
  if (response.absentBody) return after(size > USUAL_GZIP_HEADER_BYTES ? USUAL_GZIP_HEADER_BYTES : undefined);
  const within = (bytes: number): Fitting =>
    withStart(situation, size, bytes, (start) => after(gzipHeaderLength(start)));
  return within(USUAL_GZIP_HEADER_BYTES) ?? within(MAX_GZIP_HEADER_BYTES);
}

function withinZstd(situation: Situation, { facts, size, length }: Payload): Fitting {
  const { client, response } = situation;
  if (facts.encoding !== 'zstd' || !client.zstd || response.status === 206) return undefined;
  if (response.absentBody) return { layout: bareLayout(size) };
  return withStart(situation, size, ZSTD_START_BYTES, (start) => {
    const frame = firstZstdFrame(start);
    return frame && { layout: insideZstd(size, length, frame) };
  });
}

function withinBrotli({ client, response }: Situation, { facts, size, length }: Payload): Fitting {
  if (facts.encoding !== 'br' || !client.brotli || response.status === 206) return undefined;
  if (response.absentBody) return { layout: bareLayout(size) };
  const gapped = response.learned.gappedBrotli;
  if (gapped === undefined) return { needs: 'gappedBrotli', size };
  if (!gapped || gapped.bytes.length > length) return undefined;
  return { layout: insideBrotli(gapped.bytes.length, length, gapped.gapAt), replacement: gapped.bytes };
}

function inBrotli(situation: Situation, { facts, gzip, size, length }: Payload): Fitting {
  const { client } = situation;
  const suits = facts.plain && !gzip && client.brotli && (!client.gzip || isGzipFile(situation, facts));
  return suits ? { layout: brotliWrapper(size, length) } : undefined;
}

function inGzip(situation: Situation, { facts, gzip, size, length }: Payload): Fitting {
  const { client } = situation;
  if (!facts.plain || gzip || !client.gzip) return undefined;
  if (client.plainFirefox && carriesChunks(situation) && isGzipFile(situation, facts)) return undefined;
  return { layout: gzipWrapper(size, length) };
}

function inChunks(situation: Situation, { size, length }: Payload): Fitting {
  const bodyLength = Math.min(length, size + chunkCapacity(size));
  if (!carriesChunks(situation) || length - bodyLength > headRoom(situation)) return undefined;
  return { layout: chunkExtensions(size, bodyLength), bodyLength };
}

const inHead = (situation: Situation, { size, length }: Payload): Fitting =>
  length - size > headRoom(situation) ? undefined : unchanged(size);

function inOwnFormat(situation: Situation, { facts: { format }, size, length }: Payload): Fitting {
  if (!format) return undefined;
  return withStart(situation, size, format.offsetIn ? size : SIGNATURE_BYTES, (start) => {
    const layout = inFormat(format, start, size, length);
    return layout && { layout };
  });
}

/** The first that fits is used. After TLS's own padding come those that survive a front, since a decoder removes them. */
const CARRIERS: readonly [Carrier, Coding, (situation: Situation, payload: Payload) => Fitting][] = [
  ['tls', 'identity', inRecords],
  ['inside-gzip', 'padded-gzip', withinGzip],
  ['brotli', 'brotli', inBrotli],
  ['gzip', 'padded-gzip', inGzip],
  ['chunks', 'identity', inChunks],
  ['inside-zstd', 'zstd', withinZstd],
  ['inside-brotli', 'brotli', withinBrotli],
  ['header', 'identity', inHead],
  ['in-format', 'in-format', inOwnFormat],
];

export function chooseCarrier(situation: Situation, payload: Payload): ChosenCarrier | Question | undefined {
  for (const [carrier, coding, fit] of CARRIERS) {
    const found = fit(situation, payload);
    if (!found) continue;
    if ('needs' in found) return found;
    const { layout, bodyLength, replacement } = found;
    return { carrier, coding, layout, bodyLength, replacement };
  }
  return undefined;
}
