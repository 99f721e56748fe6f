import { lookup } from 'mime-types';
import type { OriginResponse } from '../../origin/origin.js';
import { headerText } from '../../wire/heads/head.js';
import type { Exchange } from '../exchange.js';

const FOR_ONE_READER = /\b(?:private|no-store)\b/i;
const FOR_EVERYBODY = /\b(?:public|immutable|s-maxage)\b/i;
const VARIES_BY_READER = /(?:^|,)\s*(?:cookie|authorization|\*)\s*(?:,|$)/i;
/** Apps make pages and data under a file's name too, but seldom these. */
const ASSET_TYPES = /^(?:text\/css|(?:text|application)\/javascript|application\/wasm|(?:font|image)\/.*)$/;

function isStaticFile({ target }: Exchange, { key, headers }: OriginResponse, mediaType: string): boolean {
  if (key !== undefined || headers['last-modified'] !== undefined) return true;
  if (FOR_EVERYBODY.test(headerText(headers['cache-control']))) return true;
  return target?.query === '' && ASSET_TYPES.test(mediaType) && ASSET_TYPES.test(lookup(target.key) || '');
}

/**
 * Compressing a secret beside text that an attacker chooses gives the secret away through the length (BREACH). Apps
 * forget to mark what depends on a cookie, so with a cookie a response has to show that it does not.
 */
export function mayHoldSecret(exchange: Exchange, response: OriginResponse, mediaType: string): boolean {
  const { headers } = response;
  const { authorization, cookie } = exchange.request.headers;
  if (!exchange.isRead || authorization !== undefined || headers['set-cookie'] !== undefined) return true;
  if (FOR_ONE_READER.test(headerText(headers['cache-control'])) || VARIES_BY_READER.test(headerText(headers.vary)))
    return true;
  return cookie !== undefined && !isStaticFile(exchange, response, mediaType);
}
