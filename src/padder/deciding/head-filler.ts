import { headerText, type Headers } from '../../http/headers.js';
import { codedLength, codedTarget, fillForFront, LEAST_FILLER_BYTES, lengthToFill } from '../../wire/heads/fronted.js';
import { HTTP1_HEAD, type HeadFormat } from '../../wire/heads/head.js';
import type { PaddingOptions } from '../options.js';

export interface UnfilledHead {
  readonly format: HeadFormat;
  readonly status: number;
  readonly headers: Headers;
  /** What the head carries for the body, beyond its own fixed length. */
  readonly padding: number;
  /** The object's key, or an empty string. */
  readonly key: string;
}

export interface Filling {
  /** The head's length as we send it. */
  readonly length: number;
  /** Set where head-length was too short: the length that would do. */
  readonly needed?: number;
}

/** A part's head need not match a whole object's to the byte, and sparing it keeps every head shorter. */
const leastFiller = (status: number): number => (status === 206 ? 0 : LEAST_FILLER_BYTES);

/** What the filler needs beyond the longest head, in the cdn position, to make heads equal in HPACK too. */
export function fillerRoom(status: number, longestHead: number): number {
  return Math.max(Math.ceil(longestHead / 4), leastFiller(status));
}

/** A head that is too long goes to the next multiple. */
export function roundedUp(length: number, headLength: number): number {
  return Math.max(1, Math.ceil(length / headLength)) * headLength;
}

export function edgeFilling(shortest: number, padding: number, headLength: number): Filling {
  const length = roundedUp(shortest - padding, headLength) + padding;
  return shortest > headLength + padding ? { length, needed: shortest } : { length };
}

/** The reader sees the front's encoding of the head, so ours plays no part. */
function fillBehindFront({ status, headers, padding, key }: UnfilledHead, headLength: number): Filling {
  const shortest = HTTP1_HEAD.shortest(status, headers);
  // A cache merges a 304's headers into its copy, and this filler would replace the copy's own.
  if (status === 304) return { length: shortest };
  const filledTo = roundedUp(shortest - padding, headLength);
  const length = filledTo + padding;
  const coded = codedLength(headers);
  const room = codedTarget(filledTo) + padding - coded;
  const equal = fillForFront(headers, 1 + length - shortest, room, headerText(headers.etag) || key);
  const fits = filledTo === headLength && length - shortest >= leastFiller(status);
  return equal && fits ? { length } : { length, needed: lengthToFill(shortest, coded) };
}

/** Adds the filler that makes all heads one length. */
export function fillHead(head: UnfilledHead, { headLength, position }: PaddingOptions): Filling {
  if (position === 'cdn') return fillBehindFront(head, headLength);
  const { format, status, headers, padding } = head;
  const shortest = format.shortest(status, headers);
  const filling = edgeFilling(shortest, padding, headLength);
  format.fill(headers, filling.length - shortest);
  return filling;
}
