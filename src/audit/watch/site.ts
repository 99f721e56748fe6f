import type { BrowsedSite } from '../../browser/site.js';
import { quoted } from '../../catalog/bad-input.js';
import { encodePath } from '../../catalog/key.js';
import { SizeveilError } from '../../errors.js';
import { escapesRoot } from '../../http/target.js';

export type Protocol = 'HTTP/1.1' | 'HTTP/2';

/** The one server that an audit contacts, and how. */
export interface Site extends BrowsedSite {
  /** Where unset, the server chooses by ALPN. */
  readonly protocol?: Protocol;
  readonly timeoutMs: number;
}

export function parseBaseUrl(text: string): URL {
  const url = URL.parse(text);
  const refuse = (cause: string): SizeveilError => new SizeveilError('SIZEVEIL_BAD_INPUT', cause);
  if (url?.username || url?.password) throw refuse('the base URL holds a password; send it with --header instead');
  if (!url || !/^https?:$/.test(url.protocol)) throw refuse(`${quoted(text)} is not an http:// or https:// URL`);
  if (url.search || url.hash) throw refuse(`the base URL ${quoted(text)} cannot have a query or a fragment`);
  return url;
}

/**
 * The request targets that a key may stand for, the likeliest first: a question mark starts a query or is part of
 * a file's name. There are none for a key that climbs out of the base URL.
 */
export function targetsOf({ pathname }: URL, key: string): string[] {
  const prefix = pathname.replace(/\/$/, '');
  const mark = key.indexOf('?');
  const path = mark < 0 ? key : key.slice(0, mark);
  const targets = escapesRoot(key) ? [] : [prefix + encodePath(key)];
  if (mark < 0) return targets;
  const query = encodeURI(key.slice(mark)).replaceAll('#', '%23');
  return escapesRoot(path) ? [] : [prefix + encodePath(path) + query, ...targets];
}
