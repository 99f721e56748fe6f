import { paddedSize, smallestSizeFor, type Ladder } from '../scheme/ladder.js';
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
}

/** What one byte of data cannot hide in a record of its own: the byte, its frame and the record's type. */
const UNHIDDEN_BYTES = 16;

export function placeOnLadder(
  exchange: Exchange,
  { status, headers }: Answer,
  ladder: Ladder,
  size: number,
  compressed: boolean,
  random: (() => number) | undefined,
): Sizes {
  const { recordBlock } = exchange;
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
  return { ladder, size, compressed, crowd, part, objectSize, objectPadded: object.padded };
}

/** Tells the scheduler of a GET. `gzipSize` is what a gzip client was sent, where that is the same every time. */
export function observe(
  scheme: SchemeSource,
  { request, target, encoding }: Exchange,
  answer: Answer,
  facts: BodyFacts,
  trueSize: number,
  gzipSize: number | undefined,
): void {
  if (!target || request.method !== 'GET') return;
  const { status, missing, key = target.key } = answer;
  const query = answer.key === undefined ? target.query : '';
  if (missing !== undefined) scheme.forget(missing);
  // A folder's own page for what is missing is an object too.
  if (
    status === 200 ||
    status === 206 ||
    (status === 404 && missing !== undefined && key !== missing && answer.key !== undefined)
  ) {
    // An origin that compresses on demand never shows a gzip client the plain size.
    const hidesSize = encoding === 'gzip' && facts.encoding !== '' && answer.key === undefined;
    scheme.observe(key, query, hidesSize ? undefined : trueSize, gzipSize);
  } else if (answer.key === undefined && (status === 404 || status === 410) && query === '') {
    scheme.forget(key);
  }
}
