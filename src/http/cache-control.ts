import { LRUCache } from 'lru-cache';
import { headerText, listItems, type HeaderValue, type ReadonlyHeaders } from './headers.js';

/** Lower-case names, and values without their quotes. A directive with no value has an empty one. */
export type Directives = ReadonlyMap<string, string>;

const NONE: Directives = new Map();

/** An origin repeats a few short values, and each is read several times for one response. */
const parsed = new LRUCache<string, Directives>({ max: 256, memoMethod: parse });

const nameOf = (directive: string): string => /^[^=;\s]*/.exec(directive)![0].toLowerCase();

/** The directives of a head's Cache-Control. Of a repeated one, the first counts (RFC 9111, section 4.2.1). */
export function cacheControlOf({ 'cache-control': value }: ReadonlyHeaders): Directives {
  return value === undefined ? NONE : parsed.memo(headerText(value));
}

function parse(value: string): Directives {
  const directives = new Map<string, string>();
  // Some apps separate directives by semicolons, and `private` must count there too.
  for (const directive of listItems(value).flatMap((item) => (item.includes('"') ? item : item.split(/\s*;\s*/)))) {
    const name = nameOf(directive);
    if (!directives.has(name)) directives.set(name, /=\s*"?([^"]*)/.exec(directive)?.[1] ?? '');
  }
  return directives;
}

/** The value of a directive such as `max-age`. Undefined where it is absent, and 0 where it is not a number. */
export function secondsOf(directives: Directives, name: string): number | undefined {
  const text = directives.get(name);
  return text === undefined ? undefined : /^\d+$/.test(text) ? Number(text) : 0;
}

/** The directives as written, except those with the given lower-case names. */
export function directivesExcept(value: HeaderValue, names: readonly string[]): string[] {
  return listItems(value).filter((directive) => !names.includes(nameOf(directive)));
}

export const forbidsTransform = (headers: ReadonlyHeaders): boolean => cacheControlOf(headers).has('no-transform');

/** Whether a response says that it is for one reader: it sets a cookie, or is `private` or `no-store`. */
export function isPersonal(headers: ReadonlyHeaders): boolean {
  const directives = cacheControlOf(headers);
  return headers['set-cookie'] !== undefined || directives.has('private') || directives.has('no-store');
}

/** How long a browser may use a response without asking again. Undefined where Cache-Control does not say. */
export function browserLifetime(headers: ReadonlyHeaders): number | undefined {
  const directives = cacheControlOf(headers);
  return directives.has('no-cache') || directives.has('no-store') ? 0 : secondsOf(directives, 'max-age');
}
