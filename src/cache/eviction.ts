import { headerText, type ReadonlyHeaders } from '../http/headers.js';
import { decodePath, parseTarget, type Target } from '../http/target.js';
import { candidateKeys } from '../origin/candidates.js';

/** Keys as in the catalog. A key without a query stands for every query of its path. The prefix `/` is everything. */
export interface Eviction {
  readonly keys?: readonly string[];
  readonly prefixes?: readonly string[];
}

/** One name for all spellings of a path and query. */
export const addressOf = ({ key, query }: Target): string => (query ? `${key}?${decodePath(query)}` : key);

/** Tells whether an eviction covers an address, or any object that answers for it or could. */
export function coverageOf({ keys = [], prefixes = [] }: Eviction): (address: string, answeredBy?: string) => boolean {
  const named = new Set(keys);
  const covers = (key: string): boolean => named.has(key) || prefixes.some((prefix) => key.startsWith(prefix));
  return (address, answeredBy = address) => {
    const candidates = candidateKeys(address.replace(/\/\.?(?=\/)/g, '').split('?', 1)[0]);
    const aliases = candidates.filter(({ answer }) => answer !== 'not-found').map(({ key }) => key);
    return [address, address.split('?', 1)[0], answeredBy, ...aliases].some(covers);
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
