import type { Mode } from '../../scheme/settings.js';
import { headerText, type Headers } from '../../wire/heads/head.js';

/** Directives and headers that would let a shared cache keep one draw. `private="name"` covers only that header. */
const SHARED_DIRECTIVE = /^(?:public|s-maxage|private)\b/i;
const SHARED_CACHE_HEADERS = [
  'cdn-cache-control',
  'cloudflare-cdn-cache-control',
  'surrogate-control',
  'x-accel-expires',
];
const DIRECTIVES = /(?:[^,"]|"[^"]*")+/g;

export function varyByEncoding(headers: Headers): void {
  const vary = headerText(headers.vary);
  if (!/(?:^|,)\s*(?:accept-encoding|\*)\s*(?:,|$)/i.test(vary)) {
    headers.vary = vary ? `${vary}, Accept-Encoding` : 'Accept-Encoding';
  }
}

/**
 * Tells caches what they must know of a padded response, on top of what the origin told them. A 304's headers replace
 * those of the stored copy, so it gains none that it came without.
 */
export function markForCaches(status: number, headers: Headers, mode: Mode): void {
  if (status !== 304 || headers.vary !== undefined) varyByEncoding(headers);
  if (mode === 'per-request') for (const name of SHARED_CACHE_HEADERS) if (name in headers) delete headers[name];
  if (status === 304 && headers['cache-control'] === undefined) return;

  let control = headerText(headers['cache-control']);
  if (mode === 'per-request') {
    const directives = (control.match(DIRECTIVES) ?? []).map((directive) => directive.trim());
    control = ['private', ...directives.filter((directive) => !SHARED_DIRECTIVE.test(directive))].join(', ');
  }
  if (!/\bno-transform\b/i.test(control)) control = control ? `${control}, no-transform` : 'no-transform';
  headers['cache-control'] = control;
}
