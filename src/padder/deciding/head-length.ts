import type { Headers } from '../../http/headers.js';
import { coverLink, longestCover } from '../../wire/cover.js';
import { HTTP1_HEAD } from '../../wire/heads/head.js';
import { dateNow } from '../../wire/heads/text.js';
import { fillerRoom } from './head-filler.js';
import type { PaddingOptions } from '../options.js';
import { markForCaches } from './caching.js';
import { tagOfCopy } from './validators.js';

/** Where the origin writes its own heads. It holds those of most apps that send no long security policy. */
const USUAL_HEAD_BYTES = 1024;

/**
 * The least head-length that fits `longest` as we would send it. It follows from the options alone, so that every
 * replica has the same.
 */
export function defaultHeadLength(
  longest: Headers | undefined,
  { position, coverRequests, coverPrefix }: Pick<PaddingOptions, 'position' | 'coverRequests' | 'coverPrefix'>,
  perRequest: boolean,
): number {
  const line = position === 'cdn' ? `link: ${coverLink(coverPrefix)}` : `set-cookie: ${longestCover(true)}`;
  const cover = coverRequests ? `${line}\r\n`.length : 0;
  if (!longest) return USUAL_HEAD_BYTES + cover;
  const headers: Headers = { ...longest, date: dateNow(), connection: 'keep-alive' };
  headers.etag = tagOfCopy(longest, { coding: 'identity', settings: '0000' }) ?? '';
  markForCaches(206, headers, perRequest ? 'per-request' : 'per-object');
  const wrapped: Headers = { ...headers, 'content-encoding': 'gzip' };
  for (const name of ['content-range', 'accept-ranges']) delete wrapped[name];
  const lengthOf = (status: number, fields: Headers): number => {
    const length = HTTP1_HEAD.shortest(status, fields) + cover;
    return length + (position === 'cdn' ? fillerRoom(status, length) : 0);
  };
  return Math.max(lengthOf(206, headers), lengthOf(200, wrapped));
}
