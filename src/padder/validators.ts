import type { IncomingHttpHeaders } from 'node:http';
import { headerText, type Headers } from '../wire/heads/head.js';

/** What a cached copy's bytes are: gzip, brotli, the origin's own, or the origin's with in-format filler. */
export type Coding = 'g' | 'b' | 'i' | 'f';

/** What an ETag says of a padded copy, beyond the origin's own validator. */
export interface Copy {
  readonly coding: Coding;
  /** Changes with the options that change the bytes. */
  readonly settings: string;
  /** A 304 from the origin has no size, and the size decides whether the padded size still holds. */
  readonly size: number;
  readonly padded: number;
}

/** `e` marks the origin's ETag, and `d` its Last-Modified standing in for one. */
const PADDED_TAG = /^(W\/)?"([^"]*)-sv([ed])([gbif])([0-9a-f]{4})([0-9a-f]{12})([0-9a-f]{12})"$/;
const TAGS = /(?:W\/)?"[^"]*"/g;
/** Caches offer one tag for each variant that they hold. */
const MAX_TAGS = 32;
const NO_TAGS: readonly string[] = [];

/** Fixed widths, since the tag comes back in a request, whose length is not hidden. */
const hex = (value: number): string => value.toString(16).padStart(12, '0');

export function paddedTag(headers: Headers, copy: Copy): string | undefined {
  const suffix = `${copy.coding}${copy.settings}${hex(copy.size)}${hex(copy.padded)}"`;
  const { etag } = headers;
  if (typeof etag === 'string' && /^(?:W\/)?"[^"]*"$/.test(etag)) return `${etag.slice(0, -1)}-sve${suffix}`;
  if (headers['last-modified'] === undefined) return undefined;
  const modified = Date.parse(headerText(headers['last-modified']));
  return modified >= 0 ? `W/"${hex(modified)}-svd${suffix}` : undefined;
}

interface ParsedTag extends Copy {
  readonly originTag?: string;
  readonly modified?: string;
}

function parseTag(tag: string): ParsedTag | undefined {
  const match = PADDED_TAG.exec(tag);
  if (!match) return undefined;
  const [, weak = '', opaque, source, coding, settings, size, padded] = match;
  const copy = { coding: coding as Coding, settings, size: parseInt(size, 16), padded: parseInt(padded, 16) };
  if (source === 'e') return { ...copy, originTag: `${weak}"${opaque}"` };
  return { ...copy, modified: new Date(parseInt(opaque, 16)).toUTCString() };
}

export function offeredTags(headers: IncomingHttpHeaders): readonly string[] {
  return headers['if-none-match']?.match(TAGS)?.slice(0, MAX_TAGS) ?? NO_TAGS;
}

export const sameTag = (one: string, other: string): boolean => one.replace(/^W\//, '') === other.replace(/^W\//, '');

/**
 * Rewrites a read's conditions for the origin, and returns the client's tag that a 304 would confirm. Only a copy
 * that is still padded as it would be today is put to the origin. A date alone confirms no padded size.
 */
export function revalidate(headers: IncomingHttpHeaders, isCurrent: (copy: Copy) => boolean): string | undefined {
  if (headers['if-modified-since'] !== undefined) delete headers['if-modified-since'];
  if (headers['if-none-match'] === undefined || headers['if-none-match'] === '*') return undefined;
  const offered = offeredTags(headers);
  delete headers['if-none-match'];
  for (const tag of offered) {
    const parsed = parseTag(tag);
    if (!parsed || !isCurrent(parsed)) continue;
    if (parsed.originTag) headers['if-none-match'] = parsed.originTag;
    else headers['if-modified-since'] = parsed.modified;
    return tag;
  }
  return undefined;
}

/** These conditions are about the object, whatever its padding. */
export function restoreOriginTags(headers: IncomingHttpHeaders, name: 'if-match' | 'if-none-match'): void {
  const value = headers[name];
  if (value !== undefined) headers[name] = value.replace(TAGS, (tag) => parseTag(tag)?.originTag ?? tag);
}

/** Only a copy of the origin's own bytes can be continued by a range. */
export function restoreIfRange(headers: IncomingHttpHeaders): void {
  const parsed = parseTag(headerText(headers['if-range']));
  if (!parsed) return;
  if (parsed.coding === 'i') headers['if-range'] = parsed.originTag ?? parsed.modified;
  else delete headers.range;
}
