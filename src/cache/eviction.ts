import type { Eviction } from '../catalog/eviction.js';
import { headerText, type ReadonlyHeaders } from '../http/headers.js';
import { decodePath, normalKey, parseTarget, withoutQuery, type Target } from '../http/target.js';
import { candidateKeys } from '../origin/candidates.js';

/** One name for all spellings of a path and query. */
export const addressOf = ({ key, query }: Target): string => (query ? `${key}?${decodePath(query)}` : key);

/** Tells whether an eviction applies to an address, or any object that answers for it or could. */
export function matcherOf({ keys, prefixes }: Eviction): (address: string, answeredBy?: string) => boolean {
  const named = new Set(keys);
  const isNamed = (key: string): boolean => named.has(key) || prefixes.some((prefix) => key.startsWith(prefix));
  return (address, answeredBy = address) => {
    const path = withoutQuery(address);
    const candidates = candidateKeys(normalKey(path)).filter(({ answer }) => answer !== 'not-found');
    return [address, path, answeredBy, ...candidates.map(({ key }) => key)].some(isNamed);
  };
}

/** The addresses that a write may have changed: its own, and those that its headers name (RFC 9111, section 4.4). */
export function addressesWritten(target: Target, asked: ReadonlyHeaders, answered: ReadonlyHeaders = {}): string[] {
  const references = [asked.destination, answered.location, answered['content-location']];
  const urls = references.map(
    (reference) => reference && URL.parse(headerText(reference), `http://host${target.path}`),
  );
  const named = urls.flatMap((url) => (url && parseTarget(url.pathname + url.search)) || []);
  return [...new Set([target, ...named].map(addressOf))];
}
