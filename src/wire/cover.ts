import type { Headers } from '../http/headers.js';
import { policiesIn, type SecurityPolicy } from '../http/security-policy.js';
import { fillerText } from './heads/head.js';

export const COVER_NAME = 'sv_cover';
/** A cover has from none to one less than this many filler letters. */
export const COVER_LENGTHS = 256;
/** Where a browser fetches a fresh cover behind a CDN, below the site's prefix. */
export const COVER_PATH = '/.cover';

/** One byte for the length, and the rest so that no value repeats: HPACK would shrink a repeat to one byte. */
export const COVER_RANDOM_BYTES = 7;
/** Each takes seven bits in HPACK's Huffman code, so the random part has one length there too. */
const LETTERS = 'BCDEFGHJKLMNPQRS';
const PAIRS = Array.from({ length: 256 }, (_, byte) => LETTERS[byte >> 4] + LETTERS[byte & 15]);

/** A line of Set-Cookie, whose filler is as long as the first of the `random` bytes says. */
export function coverCookie(random: Uint8Array, path: string, secure: boolean): string {
  let fresh = '';
  for (let index = 1; index < COVER_RANDOM_BYTES; index++) fresh += PAIRS[random[index]];
  return `${COVER_NAME}=${fresh}${fillerText(random[0])}; Path=${path}; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`;
}

const LONGEST = [false, true].map((secure) =>
  coverCookie(new Uint8Array(COVER_RANDOM_BYTES).fill(COVER_LENGTHS - 1), '/', secure),
);
export const longestCover = (secure: boolean): string => LONGEST[Number(secure)];

/** With a referrer, the cover's own request would carry the page's path. Some fronts would push it unasked. */
export const coverLink = (prefix = ''): string =>
  `<${prefix}${COVER_PATH}>; rel=preload; as=fetch; referrerpolicy=no-referrer; nopush`;

/** A policy that lists the site's own host by name counts as forbidding, since we may not know that name. */
function allowsOwnFetch(policy: SecurityPolicy): boolean {
  if (policy.get('sandbox')?.includes('allow-same-origin') === false) return false;
  const sources = policy.get('connect-src') ?? policy.get('default-src');
  return sources?.some((source) => /^(?:'self'|\*|https?:)$/.test(source)) ?? true;
}

/** Whether a page's Content-Security-Policy keeps a browser from fetching the cover. */
export function forbidsCover(headers: Headers): boolean {
  const policies = headers['content-security-policy'];
  return policies !== undefined && !policiesIn(policies).every(allowsOwnFetch);
}
