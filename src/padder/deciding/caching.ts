import { directivesExcept, forbidsTransform } from '../../http/cache-control.js';
import { headerText, type Headers } from '../../http/headers.js';
import { addToVary } from '../../http/vary.js';
import type { Mode } from '../../scheme/settings.js';
import type { Coding } from './validators.js';

/** Directives and headers that would let a shared cache keep one draw. `private="name"` covers only that header. */
const SHARED_DIRECTIVES = ['public', 's-maxage', 'private'];
const SHARED_CACHE_HEADERS = [
  'cdn-cache-control',
  'cloudflare-cdn-cache-control',
  'surrogate-control',
  'x-accel-expires',
];
const DIGEST_HEADERS = ['content-md5', 'digest', 'content-digest', 'repr-digest'];
/** nginx cuts ranges from any copy that has Accept-Ranges, even one that says `none`. */
const ENCODED_AWAY = [...DIGEST_HEADERS, 'accept-ranges'];
const ENCODINGS = { 'padded-gzip': 'gzip', 'plain-gzip': 'gzip', brotli: 'br', zstd: 'zstd' };

/** Deleting makes an object slower to read, even where the field is absent. */
export function dropHeaders(headers: Headers, names: readonly string[]): void {
  for (const name of names) if (name in headers) delete headers[name];
}

/** The headers that stop being true once a body is no longer the origin's own bytes. */
export const outdatedBy = (coding: Coding): readonly string[] =>
  coding === 'identity' ? [] : coding === 'in-format' ? DIGEST_HEADERS : ENCODED_AWAY;

export function describeCoding(headers: Headers, coding: Coding): void {
  if (coding === 'identity' || coding === 'in-format') return;
  headers['content-encoding'] = ENCODINGS[coding];
  addToVary(headers, 'Accept-Encoding');
}

/**
 * Tells caches what they must know of a padded response, on top of what the origin told them. A 304's headers replace
 * those of the stored copy, so it gains none that it came without.
 */
export function markForCaches(status: number, headers: Headers, mode: Mode): void {
  if (status !== 304 || headers.vary !== undefined) addToVary(headers, 'Accept-Encoding');
  if (mode === 'per-request') dropHeaders(headers, SHARED_CACHE_HEADERS);
  if (status === 304 && headers['cache-control'] === undefined) return;

  let control = headerText(headers['cache-control']);
  if (mode === 'per-request') control = ['private', ...directivesExcept(control, SHARED_DIRECTIVES)].join(', ');
  if (!forbidsTransform(headers)) control = control ? `${control}, no-transform` : 'no-transform';
  headers['cache-control'] = control;
}
