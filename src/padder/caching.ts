import type { Mode } from '../scheme/settings.js';
import { headerText, type Headers } from '../wire/heads/head.js';

/** Directives and headers that would let a shared cache keep one draw. `private="name"` covers only that header. */
const SHARED_DIRECTIVE = /^(?:public|s-maxage|private)\b/i;
const SHARED_CACHE_HEADERS = [
  'cdn-cache-control',
  'cloudflare-cdn-cache-control',
  'surrogate-control',
  'x-accel-expires',
];
const DIRECTIVES = /(?:[^,"]|"[^"]*")+/g;

/** Tells caches what they must know of a padded response, on top of what the origin told them. */
export function markForCaches(headers: Headers, mode: Mode): void {
  const vary = headerText(headers.vary);
  if (!/(?:^|,)\s*(?:accept-encoding|\*)\s*(?:,|$)/i.test(vary)) {
    headers.vary = vary ? `${vary}, Accept-Encoding` : 'Accept-Encoding';
  }

  let control = headerText(headers['cache-control']);
  if (mode === 'per-request') {
    const directives = (control.match(DIRECTIVES) ?? []).map((directive) => directive.trim());
    control = ['private', ...directives.filter((directive) => !SHARED_DIRECTIVE.test(directive))].join(', ');
    for (const name of SHARED_CACHE_HEADERS) if (name in headers) delete headers[name];
  }
  if (!/\bno-transform\b/i.test(control)) control = control ? `${control}, no-transform` : 'no-transform';
  headers['cache-control'] = control;
}

/**
 * Compressing a secret beside text that an attacker chooses gives the secret away through the length (BREACH).
 * An origin's own no-transform is respected too.
 */
export function forbidsCompression(headers: Headers): boolean {
  const control = headerText(headers['cache-control']);
  return headers['set-cookie'] !== undefined || /\b(?:private|no-store|no-transform)\b/i.test(control);
}
