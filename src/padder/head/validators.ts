import type { IncomingHttpHeaders } from 'node:http';
import { headerText, type Headers } from '../../wire/heads/head.js';

/**
 * What a copy's bytes are: padded gzip, brotli or zstd, the origin's own, the origin's with in-format filler, or plain
 * gzip with no padding in it.
 */
export type Coding = 'g' | 'b' | 's' | 'i' | 'f' | 'p';

/** What an ETag says of a copy, beyond the origin's own validator. */
export interface Copy {
  readonly coding: Coding;
  /** Changes with the options that change the bytes. Plain gzip has none of these three. */
  readonly settings?: string;
  /** A 304 from the origin has no size, and the size decides whether the padded size still holds. */
  readonly size?: number;
  readonly padded?: number;
}

/** A tag of ours that the client offered, and the origin's validator inside it. */
export interface OfferedCopy extends Copy {
  readonly tag: string;
  readonly originTag?: string;
  readonly modified?: string;
}

/** `e` marks the origin's ETag, `r` one of no standard form in base64, and `d` its Last-Modified standing in for one. */
const OUR_TAG = /^(W\/)?"([^"]*)-sv([erd])(?:p|([gbsif])([0-9a-f]{4})([0-9a-f]{12})([0-9a-f]{12}))"$/;
const STANDARD_TAG = /^(?:W\/)?"[^"]*"$/;
const TAGS = /(?:W\/)?"[^"]*"/g;
/** Caches offer one tag for each variant that they hold. */
const MAX_TAGS = 32;
const NONE: readonly never[] = [];

/** Fixed widths, since the tag comes back in a request, whose length is not hidden. */
const hex = (value = 0): string => value.toString(16).padStart(12, '0');

export function tagOfCopy(headers: Headers, { coding, settings, size, padded }: Copy): string | undefined {
  const suffix = coding === 'p' ? 'p"' : `${coding}${settings}${hex(size)}${hex(padded)}"`;
  const { etag } = headers;
  if (typeof etag === 'string') {
    if (STANDARD_TAG.test(etag)) return `${etag.slice(0, -1)}-sve${suffix}`;
    return `"${Buffer.from(etag, 'latin1').toString('base64url')}-svr${suffix}`;
  }
  if (headers['last-modified'] === undefined) return undefined;
  const modified = Date.parse(headerText(headers['last-modified']));
  return modified >= 0 ? `W/"${hex(modified)}-svd${suffix}` : undefined;
}

function parseTag(tag: string): OfferedCopy | undefined {
  const match = OUR_TAG.exec(tag);
  if (!match) return undefined;
  const [, weak = '', opaque, source, coding = 'p', settings, size, padded] = match;
  const copy = { tag, coding: coding as Coding, settings, size: parseInt(size, 16), padded: parseInt(padded, 16) };
  if (source === 'e') return { ...copy, originTag: `${weak}"${opaque}"` };
  if (source === 'd') return { ...copy, modified: new Date(parseInt(opaque, 16)).toUTCString() };
  const originTag = Buffer.from(opaque, 'base64url').toString('latin1');
  return /^[ -~\x80-\xff]+$/.test(originTag) ? { ...copy, originTag } : undefined;
}

export function offeredTags(headers: IncomingHttpHeaders): readonly string[] {
  return headers['if-none-match']?.match(TAGS)?.slice(0, MAX_TAGS) ?? NONE;
}

export const sameTag = (one: string, other: string): boolean => one.replace(/^W\//, '') === other.replace(/^W\//, '');

/**
 * Rewrites a read's conditions for the origin, and returns the client's copy that a 304 would confirm. A `shared` cache
 * may only keep a copy that is padded as it would be today, and neither a date nor the origin's own tag confirms that.
 */
export function revalidate(
  headers: IncomingHttpHeaders,
  shared: boolean,
  mayKeep: (copy: Copy) => boolean,
): OfferedCopy | undefined {
  const offered = headers['if-none-match'];
  if (shared && headers['if-modified-since'] !== undefined) delete headers['if-modified-since'];
  if (offered === undefined || offered === '*' || (!shared && !offered.includes('-sv'))) return undefined;

  const tags = offeredTags(headers);
  const copies = tags.map(parseTag);
  const copy = copies.find((parsed) => parsed && mayKeep(parsed));
  const forOrigin = shared ? [] : tags.filter((_, index) => !copies[index]);
  if (copy?.originTag) forOrigin.push(copy.originTag);
  delete headers['if-none-match'];
  delete headers['if-modified-since'];
  if (forOrigin.length > 0) headers['if-none-match'] = forOrigin.join(', ');
  else if (copy) headers['if-modified-since'] = copy.modified;
  return copy?.originTag || forOrigin.length === 0 ? copy : undefined;
}

/** Gives a 304 from the origin the tag of the copy that it confirms. */
export function confirm(headers: Headers, copy: OfferedCopy | undefined, shared: boolean): void {
  const { etag } = headers;
  const namesAnother = !shared && typeof etag === 'string' && !sameTag(etag, copy?.originTag ?? etag);
  if (copy && !namesAnother) headers.etag = copy.tag;
  else if (shared) delete headers.etag;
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
