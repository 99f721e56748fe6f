import { randomFillSync } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { withoutCookie } from '../http/cookies.js';
import type { Headers } from '../http/headers.js';
import { COVER_LENGTHS, COVER_NAME, COVER_PATH, COVER_RANDOM_BYTES, coverCookie } from '../wire/cover.js';
import { fillerText } from '../wire/heads/head.js';

/** Asking the system for a few random bytes costs as much as asking for this many. */
const pool = Buffer.alloc(512 * COVER_RANDOM_BYTES);
let used = pool.length;

function randomBytes(): Buffer {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return pool.subarray(used, (used += COVER_RANDOM_BYTES));
}

/** A cookie of random length, which the next request carries and which hides the length of its path. */
export const drawCover = (secure: boolean): string => coverCookie(randomBytes(), '/', secure);

/**
 * The answer to a browser's request for a cover. That request carries the last cover, which would show its length where
 * headers are not compressed, so it gets a second cover of its own. Browsers ignore `p`, which makes the lengths equal.
 */
export function coverHeaders(prefix: string, secure: boolean): Headers {
  const cookies = [prefix || '/', prefix + COVER_PATH].map((path) => {
    const random = randomBytes();
    return `${coverCookie(random, path, secure)}; p=${fillerText(COVER_LENGTHS - random[0])}`;
  });
  return { 'cache-control': 'no-store', 'set-cookie': cookies };
}

/** Done whatever the options, since a browser keeps its cover after the flag has been turned off. */
export function removeCover(headers: IncomingHttpHeaders, rawHeaders: string[]): void {
  if (!headers.cookie?.includes(COVER_NAME)) return;
  headers.cookie = withoutCookie(headers.cookie, COVER_NAME);
  if (headers.cookie === '') delete headers.cookie;
  for (let index = rawHeaders.length - 2; index >= 0; index -= 2) {
    if (rawHeaders[index].length !== 'cookie'.length || rawHeaders[index].toLowerCase() !== 'cookie') continue;
    rawHeaders[index + 1] = withoutCookie(rawHeaders[index + 1], COVER_NAME);
    if (rawHeaders[index + 1] === '') rawHeaders.splice(index, 2);
  }
}
