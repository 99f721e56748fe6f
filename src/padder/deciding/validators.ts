import { crc32 } from 'node:zlib';
import { parseHttpDate } from '../../http/date.js';
import { etagsIn, formatEtag, mapEtags, parseEtag, sameEtag } from '../../http/etag.js';
import { headerText, type Headers } from '../../http/headers.js';
import { paddedSize, type Ladder } from '../../scheme/ladder.js';
import { limitOf } from '../../scheme/limit.js';
import type { PaddingOptions } from '../options.js';
import type { Situation } from './plan.js';

/** What a copy's bytes are, with the letter that stands for that in an ETag. */
const LETTERS = { 'padded-gzip': 'g', 'plain-gzip': 'p', brotli: 'b', zstd: 's', identity: 'i', 'in-format': 'f' };
export type Coding = keyof typeof LETTERS;
const CODINGS = new Map(Object.entries(LETTERS).map(([coding, letter]) => [letter, coding as Coding]));

/** A request's headers, as far as they hold validators. */
type Conditions = Partial<Record<'if-match' | 'if-none-match' | 'if-modified-since' | 'if-range' | 'range', string>>;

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
const OUR_TAG = /^(.*)-sv([erd])(?:p|([gbsif])([0-9a-f]{4})([0-9a-f]{12})([0-9a-f]{12}))$/;
/** Caches offer one tag for each variant that they hold. */
const MAX_TAGS = 32;

/** Fixed widths, since the tag comes back in a request, whose length is not hidden. */
const hex = (value = 0): string => value.toString(16).padStart(12, '0');

export function tagOfCopy(headers: Headers, { coding, settings, size, padded }: Copy): string | undefined {
  const suffix = LETTERS[coding] + (coding === 'plain-gzip' ? '' : `${settings}${hex(size)}${hex(padded)}`);
  const { etag } = headers;
  if (typeof etag === 'string') {
    const own = parseEtag(etag);
    if (own) return formatEtag({ weak: own.weak, opaque: `${own.opaque}-sve${suffix}` });
    return `"${Buffer.from(etag, 'latin1').toString('base64url')}-svr${suffix}"`;
  }
  if (headers['last-modified'] === undefined) return undefined;
  const modified = parseHttpDate(headers['last-modified']);
  return modified >= 0 ? `W/"${hex(modified)}-svd${suffix}"` : undefined;
}

function parseTag(tag: string): OfferedCopy | undefined {
  const etag = parseEtag(tag);
  const match = etag && OUR_TAG.exec(etag.opaque);
  if (!match) return undefined;
  const [, opaque, source, letter = 'p', settings, size, padded] = match;
  const copy = { tag, coding: CODINGS.get(letter)!, settings, size: parseInt(size, 16), padded: parseInt(padded, 16) };
  if (source === 'e') return { ...copy, originTag: formatEtag({ weak: etag.weak, opaque }) };
  if (source === 'd') return { ...copy, modified: new Date(parseInt(opaque, 16)).toUTCString() };
  const originTag = Buffer.from(opaque, 'base64url').toString('latin1');
  return /^[ -~\x80-\xff]+$/.test(originTag) ? { ...copy, originTag } : undefined;
}

export const offeredTags = (headers: Conditions): string[] => etagsIn(headers['if-none-match']).slice(0, MAX_TAGS);

const checksums = new WeakMap<PaddingOptions, string>();

/** Of the options that change a copy. A 304 would not bring the link to the cover, so that is among them. */
function settingsOf(options: PaddingOptions): string {
  let checksum = checksums.get(options);
  if (checksum === undefined) {
    const { position, compress, inFormat, headLength, coverRequests, coverPrefix = '' } = options;
    const link = coverRequests && position === 'cdn' ? [coverPrefix] : [];
    const sum = crc32(JSON.stringify([position, compress, inFormat, headLength, ...link]));
    checksums.set(options, (checksum = (sum & 0xffff).toString(16).padStart(4, '0')));
  }
  return checksum;
}

/** Gives the response the ETag of its copy. The origin's own bytes keep the origin's, unless a cache is shared. */
export function retag(
  { client, options }: Situation,
  headers: Headers,
  ladder: Ladder,
  coding: Coding,
  size: number,
  padded: number,
): void {
  // The tag in the answer to a write names what was written, not that answer's body.
  if (!client.isRead || (coding === 'identity' && !client.shared)) return;
  // A draw does not change an identity client's bytes, and the parts of one download must share a tag.
  const named = coding === 'identity' && ladder.mode === 'per-request' ? size : padded;
  const tag = tagOfCopy(headers, { coding, settings: settingsOf(options), size, padded: named });
  if (tag) headers.etag = tag;
  else if ('etag' in headers) delete headers.etag;
}

/** Whether the client can read a copy and, if its cache is shared, could be sent that same copy today. */
export function mayKeep(
  { client, scheme, options }: Pick<Situation, 'client' | 'scheme' | 'options'>,
  key: string,
  { coding, settings, size = 0, padded = 0 }: Copy,
): boolean {
  const { gzip, brotli, zstd, shared } = client;
  const asItIs = !(shared && client.takesWrapper);
  const readable = { 'padded-gzip': gzip, 'plain-gzip': gzip, brotli, zstd, identity: asItIs, 'in-format': asItIs }[
    coding
  ];
  if (!readable || !shared) return readable;
  if (settings !== settingsOf(options)) return false;
  const ladder = scheme.ladders[client.encoding];
  const fixed = scheme.fixedCrowd?.(key, size);
  if (fixed || ladder.mode === 'per-object') return padded === (fixed?.padded ?? paddedSize(ladder, size));
  return size <= padded && padded <= limitOf(ladder, size);
}

/**
 * Rewrites a read's conditions for the origin, and returns the client's copy that a 304 would confirm. A `shared` cache
 * may only keep a copy that is padded as it would be today, and neither a date nor the origin's own tag confirms that.
 */
export function revalidate(
  headers: Conditions,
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
  const namesAnother = !shared && typeof etag === 'string' && !sameEtag(etag, copy?.originTag ?? etag);
  if (copy && !namesAnother) headers.etag = copy.tag;
  else if (shared) delete headers.etag;
}

/** These conditions are about the object, whatever its padding. */
export function restoreOriginTags(headers: Conditions, name: 'if-match' | 'if-none-match'): void {
  const value = headers[name];
  if (value !== undefined) headers[name] = mapEtags(value, (tag) => parseTag(tag)?.originTag ?? tag);
}

/** Only a copy of the origin's own bytes can be continued by a range. */
export function restoreIfRange(headers: Conditions): void {
  const parsed = parseTag(headerText(headers['if-range']));
  if (!parsed) return;
  if (parsed.coding === 'identity') headers['if-range'] = parsed.originTag ?? parsed.modified;
  else delete headers.range;
}
