import { parseHttpDate } from './date.js';
import { etagsIn, offersEtag } from './etag.js';
import { headerText, type ReadonlyHeaders } from './headers.js';
import { parseRange, partOf, type Part } from './range.js';

/** In these functions, `asked` is a request's headers, and `current` holds the object's ETag and Last-Modified. */
export function isNotModified(asked: ReadonlyHeaders, current: ReadonlyHeaders): boolean {
  const held = asked['if-none-match'];
  if (held !== undefined) return offersEtag(held, headerText(current.etag));
  const since = asked['if-modified-since'];
  return since !== undefined && parseHttpDate(current['last-modified']) <= parseHttpDate(since);
}

function failsPrecondition(asked: ReadonlyHeaders, current: ReadonlyHeaders): boolean {
  const { 'if-match': match, 'if-unmodified-since': until } = asked;
  if (match) return match !== '*' && !etagsIn(match).includes(headerText(current.etag));
  return until !== undefined && parseHttpDate(current['last-modified']) > parseHttpDate(until);
}

/** Whether If-Range, if there is one, names the current object. */
export function mayContinue({ 'if-range': ifRange }: ReadonlyHeaders, current: ReadonlyHeaders): boolean {
  return !ifRange || ifRange === current.etag || ifRange === current['last-modified'];
}

/** The condition that asks whether a response is still current. It is empty where the response has no validator. */
export function revalidationOf({ etag, 'last-modified': modified }: ReadonlyHeaders): Record<string, string> {
  if (etag) return { 'if-none-match': headerText(etag) };
  return modified ? { 'if-modified-since': headerText(modified) } : {};
}

export type Selection = { status: 200 | 206; part: Part } | { status: 304 | 412 | 416; part?: undefined };

/** Settles conditions and a range, in the order of RFC 9110, section 13.2.2. Several ranges get the whole object. */
export function select(asked: ReadonlyHeaders, current: ReadonlyHeaders, total: number): Selection {
  if (failsPrecondition(asked, current)) return { status: 412 };
  if (isNotModified(asked, current)) return { status: 304 };
  const range = asked.range && mayContinue(asked, current) && parseRange(headerText(asked.range));
  if (!range) return { status: 200, part: { start: 0, length: total, total } };
  const part = partOf(range, total);
  return part ? { status: 206, part } : { status: 416 };
}
