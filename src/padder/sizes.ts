import { covers, paddedSize, smallestSizeFor, type Ladder } from '../scheme/ladder.js';
import { headerText } from '../wire/heads/head.js';
import type { Answer, SchemeSource } from './answer.js';
import type { BodyFacts } from './body/facts.js';
import { CHUNK_STRETCH, crowdOfPart, parseContentRange, type Crowd, type Part } from './body/ranges.js';
import type { Exchange } from './exchange.js';

/** A response's place on the ladder. */
export interface Sizes {
  readonly ladder: Ladder;
  /** Of the body as it is sent, so after compression. */
  readonly size: number;
  readonly compressed: boolean;
  /** The body's. Undefined for a part that carries no padding. */
  readonly crowd: Crowd | undefined;
  readonly part: Part | undefined;
  /** Of the object, where the body is a part of it. */
  readonly objectSize: number;
  readonly objectPadded: number;
  readonly onGrid: boolean;
  readonly sighting: Sighting | undefined;
}

/** What one GET tells the scheduler: of the object that was sent, and of one that proved not to exist. */
export interface Sighting {
  readonly key?: string;
  readonly query: string;
  readonly size?: number;
  readonly gzipSize?: number;
  readonly missing?: string;
}

/** What one byte of data cannot hide in a record of its own: the byte, its frame and the record's type. */
const UNHIDDEN_BYTES = 16;

export function placeOnLadder(
  exchange: Exchange,
  answer: Answer,
  facts: BodyFacts,
  ladders: SchemeSource['ladders'],
  trueSize: number,
  compressedSize: number | undefined,
  random: (() => number) | undefined,
): Sizes {
  const { recordBlock } = exchange;
  const { status, headers } = answer;
  // A part is of the object as it is, whatever else its client accepts.
  const encoding = status === 206 && facts.encoding === '' ? 'identity' : exchange.encoding;
  const ladder = ladders[encoding];
  const size = compressedSize ?? trueSize;
  const crowdOf = (size: number): Crowd => {
    const padded = paddedSize(ladder, size, random);
    // Only records need the crowd's smallest size, and finding it takes a search.
    return { padded, smallest: recordBlock ? smallestSizeFor(ladder, padded) : 0 };
  };
  const part = status === 206 ? parseContentRange(headerText(headers['content-range'])) : undefined;
  const objectSize = part?.total ?? size;
  const object = crowdOf(objectSize);
  const stretch = recordBlock ? recordBlock - UNHIDDEN_BYTES : CHUNK_STRETCH;
  const crowd =
    part?.length === size ? crowdOfPart(part, object, exchange.range, stretch, crowdOf) : part ? crowdOf(size) : object;
  const counts = status !== 206 || part?.start === 0;
  const gzipSize = encoding === 'gzip' ? objectSize : undefined;
  const sighting = counts ? sightingOf(exchange, answer, facts, part?.total ?? trueSize, gzipSize) : undefined;
  const [compressed, onGrid] = [compressedSize !== undefined, !covers(ladder, objectSize)];
  return { ladder, size, compressed, crowd, part, objectSize, objectPadded: object.padded, onGrid, sighting };
}

/** `gzipSize` is what a gzip client was sent, where that is the same every time. */
export function sightingOf(
  { request, target, encoding }: Exchange,
  answer: Answer,
  facts: BodyFacts,
  trueSize: number,
  gzipSize: number | undefined,
): Sighting | undefined {
  if (!target || request.method !== 'GET') return undefined;
  const { status, missing, key = target.key } = answer;
  const listed = answer.key !== undefined;
  const query = listed ? '' : target.query;
  // A folder's own page for what is missing is an object too.
  if (status === 200 || status === 206 || (status === 404 && listed && missing !== undefined && key !== missing)) {
    // An origin that compresses on demand never shows a gzip client the plain size.
    const hidesSize = encoding === 'gzip' && facts.encoding !== '' && !listed;
    return { key, query, size: hidesSize ? undefined : trueSize, gzipSize, missing };
  }
  const gone = !listed && (status === 404 || status === 410) && query === '';
  return { query, missing: gone ? key : missing };
}

export function report(scheme: SchemeSource, sighting: Sighting | undefined): void {
  if (sighting?.missing !== undefined) scheme.forget(sighting.missing);
  if (sighting?.key !== undefined) scheme.observe(sighting.key, sighting.query, sighting.size, sighting.gzipSize);
}
