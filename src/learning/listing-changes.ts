import type { Stated } from './stated.js';

/** FNV-1a, twice over with different primes, so that a change is missed once in 2^53 times. */
function fingerprintOf(text: string): number {
  let [low, high] = [0x811c9dc5, 0x811c9dc5];
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x01000193);
    high = Math.imul(high ^ text.charCodeAt(at), 0x5bd1e995);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** Each object's version as one number, since a listing may hold millions. */
export const fingerprintsOf = (objects: readonly { readonly version?: string }[]): Float64Array =>
  Float64Array.from(objects, ({ version = '' }) => fingerprintOf(version));

/** The keys of the objects that were added, removed or overwritten between two listings. */
export function changedKeys(before: Stated, after: Stated): string[] {
  const isSame = (key: string, row: number): boolean => {
    const old = before.indexOf.get(key);
    return (
      old !== undefined && before.sizes[old] === after.sizes[row] && before.versions?.[old] === after.versions?.[row]
    );
  };
  return [
    ...after.keys.filter((key, row) => !isSame(key, row)),
    ...before.keys.filter((key) => !after.indexOf.has(key)),
  ];
}
