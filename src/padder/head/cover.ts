import { randomBytes, randomInt } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { COVER_LENGTHS } from '../../visits/figures/visit-figures.js';
import type { Headers } from '../../wire/heads/head.js';

export const COVER_NAME = 'sv_cover';
/** Twelve characters, so that no value repeats: HPACK would shrink a repeat to one byte. */
const FRESH_BYTES = 9;
const COVER_PAIR = new RegExp(`(?:^|;)\\s*${COVER_NAME}=[^;]*`, 'g');

/** HPACK leaves an X at eight bits. */
function coverCookie(fresh: string, filler: number, secure: boolean): string {
  return `${COVER_NAME}=${fresh}${'X'.repeat(filler)}; Path=/; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`;
}

export const LONGEST_COVER = coverCookie('X'.repeat((FRESH_BYTES * 4) / 3), COVER_LENGTHS - 1, true);

/** Sets a cookie of random length, which the next request carries and which drowns the length of its path. */
export function setCover(headers: Headers, secure: boolean): void {
  const cover = coverCookie(randomBytes(FRESH_BYTES).toString('base64url'), randomInt(COVER_LENGTHS), secure);
  headers['set-cookie'] = [headers['set-cookie'] ?? [], cover].flat();
}

const withoutCover = (cookies: string): string => cookies.replace(COVER_PAIR, '').replace(/^;\s*/, '');

/** Done whatever the options, since a browser keeps its cover after the flag has been turned off. */
export function removeCover({ headers, rawHeaders }: IncomingMessage): void {
  if (!headers.cookie?.includes(COVER_NAME)) return;
  headers.cookie = withoutCover(headers.cookie);
  if (headers.cookie === '') delete headers.cookie;
  for (let index = rawHeaders.length - 2; index >= 0; index -= 2) {
    if (rawHeaders[index].toLowerCase() !== 'cookie') continue;
    rawHeaders[index + 1] = withoutCover(rawHeaders[index + 1]);
    if (rawHeaders[index + 1] === '') rawHeaders.splice(index, 2);
  }
}
