import { lookup } from 'mime-types';
import { cacheControlOf, isPersonal } from '../../http/cache-control.js';
import { variesBy } from '../../http/vary.js';
import type { ResponseFacts } from './facts.js';
import type { Situation } from './plan.js';

const FOR_EVERYBODY = ['public', 'immutable', 's-maxage'];
/** Apps make pages and data under a file's name too, but seldom these. */
const ASSET_TYPES = /^(?:text\/css|(?:text|application)\/javascript|application\/wasm|(?:font|image)\/.*)$/;

function isStaticFile({ target, listedKey, headers }: ResponseFacts, mediaType: string): boolean {
  if (listedKey !== undefined || headers['last-modified'] !== undefined) return true;
  const directives = cacheControlOf(headers);
  if (FOR_EVERYBODY.some((name) => directives.has(name))) return true;
  return target?.query === '' && ASSET_TYPES.test(mediaType) && ASSET_TYPES.test(lookup(target.key) || '');
}

/**
 * Compressing a secret beside text that an attacker chooses gives the secret away through the length (BREACH). Apps
 * forget to mark what depends on a cookie, so with a cookie a response has to show that it does not.
 */
export function mayHoldSecret({ client, response }: Situation, mediaType: string): boolean {
  const { headers } = response;
  if (!client.isRead || client.hasAuthorization || response.personal) return true;
  if (isPersonal(headers) || variesBy(headers, 'cookie', 'authorization')) return true;
  return client.hasCookie && !isStaticFile(response, mediaType);
}
