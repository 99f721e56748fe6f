import { headerText } from '../../http/headers.js';
import { parseContentRange, type Part } from '../../http/range.js';
import { hasRungFor, paddedSize, smallestSizeFor, type Ladder } from '../../scheme/ladder.js';
import type { BodyFacts } from './facts.js';
import type { Situation } from './plan.js';
import { CHUNK_STRETCH, crowdOfPart, type Crowd } from './ranges.js';

/** A response's place on the ladder. */
export interface Placement {
  readonly ladder: Ladder;
  /** The body's. Undefined for a part that carries no padding. */
  readonly crowd: Crowd | undefined;
  readonly part: Part | undefined;
  /** Of the whole object, where the body is a part of it. */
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

export function fixedCrowdOf({ scheme, response: { target, listedKey } }: Situation, size: number): Crowd | undefined {
  const crowd = target && scheme.fixedCrowd?.(listedKey ?? target.key, size);
  return crowd && crowd.padded >= size ? crowd : undefined;
}

/** `size` is the body's as it is sent, so after compression. */
export function place(situation: Situation, facts: BodyFacts, trueSize: number, size: number): Placement {
  const { client, response, scheme, options, draw } = situation;
  const { status, headers } = response;
  // A part is of the object as it is, whatever else its client accepts.
  const encoding = status === 206 && facts.encoding === '' ? 'identity' : client.encoding;
  const ladder = scheme.ladders[encoding];
  const crowdOf = (size: number): Crowd => {
    const padded = paddedSize(ladder, size, draw);
    // Only records need the crowd's smallest size, and finding it takes a search.
    return { padded, smallest: client.inRecords ? smallestSizeFor(ladder, padded) : 0 };
  };
  const part = status === 206 ? parseContentRange(headerText(headers['content-range'])) : undefined;
  const objectSize = part?.total ?? size;
  const fixed = size === trueSize ? fixedCrowdOf(situation, objectSize) : undefined;
  const object = fixed ?? crowdOf(objectSize);
  const stretch = client.inRecords ? options.recordBlock! - UNHIDDEN_BYTES : CHUNK_STRETCH;
  const crowd =
    part?.length === size ? crowdOfPart(part, object, client.range, stretch, crowdOf) : part ? crowdOf(size) : object;
  const counts = status !== 206 || part?.start === 0;
  const gzipSize = encoding === 'gzip' ? objectSize : undefined;
  const sighting = counts ? sightingOf(situation, facts, part?.total ?? trueSize, gzipSize) : undefined;
  const onGrid = !fixed && !hasRungFor(ladder, objectSize);
  return { ladder, crowd, part, objectSize, objectPadded: object.padded, onGrid, sighting };
}

/** `gzipSize` is what a gzip client was sent, where that is the same every time. */
export function sightingOf(
  { client, response: { status, target, listedKey, missing } }: Situation,
  facts: BodyFacts,
  trueSize: number,
  gzipSize?: number,
): Sighting | undefined {
  if (!target || !client.isGet) return undefined;
  const listed = listedKey !== undefined;
  const key = listedKey ?? target.key;
  const query = listed ? '' : target.query;
  // A folder's own page for what is missing is an object too.
  if (status === 200 || status === 206 || (status === 404 && listed && missing !== undefined && key !== missing)) {
    // An origin that compresses on demand never shows a gzip client the plain size.
    const hidesSize = client.gzip && facts.encoding !== '' && !listed;
    return { key, query, size: hidesSize ? undefined : trueSize, gzipSize, missing };
  }
  const gone = !listed && (status === 404 || status === 410) && query === '';
  return { query, missing: gone ? key : missing };
}
