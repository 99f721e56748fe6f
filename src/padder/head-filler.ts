import type { HeadFormat, Headers } from '../wire/heads/head.js';
import type { PaddingOptions } from './options.js';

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

/** Adds the filler that makes all heads one length. */
export function fillHead(head: UnfilledHead, { headLength, position }: PaddingOptions): Filling {
  const { format, status, headers, padding } = head;
  const shortest = format.shortest(status, headers);
  // A cache merges a 304's headers into its copy, and this filler would replace the copy's own.
  if (status === 304 && position === 'cdn') return { length: shortest };
  const length = Math.max(1, Math.ceil((shortest - padding) / headLength)) * headLength + padding;
  format.fill(headers, length - shortest);
  return shortest > headLength + padding ? { length, needed: shortest - padding } : { length };
}
