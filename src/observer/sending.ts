import { leastPaddedSize, type Ladder } from '../scheme/ladder.js';
import { chunkCapacity } from '../wire/carriers/chunks.js';
import { MAX_PADDED_HEAD_BYTES } from '../wire/heads/head.js';
import { wireLength } from '../wire/length.js';
import type { Deployment, Padding } from './subject.js';

const DEFAULT_HEAD_LENGTH = 1024;

/** How objects leave one deployment, for one kind of client. */
export interface Sending {
  /** The size that the observer sees. Under a per-request ladder it is the smallest that can be drawn. */
  readonly sizeOf: (key: string, size: number) => number;
  /** Set where some objects are sent without their padding. */
  readonly isBare?: (key: string, size: number) => boolean;
  /** Set where each response draws its size from this ladder. */
  readonly drawn?: Ladder;
}

export const UNPADDED: Sending = { sizeOf: (_, size) => size };
/** All that padding could ever do. */
export const ALL_ALIKE: Sending = { sizeOf: () => 0 };

/** The padding that fits in a response, where that is limited: a client without gzip has only chunks and the head. */
function roomFor({ client, position, tls, neverBare, wire }: Deployment): ((size: number) => number) | undefined {
  if (client === 'gzip' || neverBare || (position === 'edge' && tls)) return undefined;
  const inHead = Math.max(0, MAX_PADDED_HEAD_BYTES - (wire?.headLength ?? DEFAULT_HEAD_LENGTH));
  return position === 'edge' ? (size) => inHead + chunkCapacity(size) : () => inHead;
}

export function sendingOf(padding: Padding, deployment: Deployment): Sending {
  if ('lengthOf' in padding) return { sizeOf: (key, size) => padding.lengthOf({ key, size }) };
  const { ladder, bySegment } = padding;
  const padded = (key: string, size: number): number => bySegment?.(key, size) ?? leastPaddedSize(ladder, size);
  const room = roomFor(deployment);
  // Where draws mix with fixed sizes or may not fit, the observer is given the benefit: it sees the smallest draw.
  const isDrawn = ladder.mode === 'per-request' && !bySegment && (!room || deployment.position === 'edge');
  if (!room || isDrawn) return { sizeOf: padded, drawn: isDrawn ? ladder : undefined };
  const isBare = (key: string, size: number): boolean => wireLength(padded(key, size)) - size > room(size);
  return { sizeOf: (key, size) => (isBare(key, size) ? size : padded(key, size)), isBare };
}
