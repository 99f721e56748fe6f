import { INDEX_PAGE } from '../catalog/key.js';
import type { Catalog } from '../catalog/catalog.js';
import { withoutQuery } from '../http/target.js';
import { sum } from '../scheme/arrays.js';

/** The share of all weight that is spread evenly, so that an object nobody has asked for still counts. */
export const SMOOTHING = 0.01;

/** The objects that a listing or a catalog file names. Other objects are known only from traffic. */
export interface Stated extends Catalog {
  /** NaN where it is not known. */
  readonly gzipSizes: Float64Array;
  /** Where the objects were listed: a number that changes whenever the object does. */
  readonly versions?: Float64Array;
  readonly indexOf: ReadonlyMap<string, number>;
  /** A listing is the whole truth on what exists and how large it is. Traffic may correct a file. */
  readonly listed: boolean;
}

/** The object that a folder or a bucket serves for a path. */
export const servedKey = (key: string): string => (key.endsWith('/') ? key + INDEX_PAGE : key);

function indexKeys(keys: readonly string[]): Map<string, number> {
  const indexOf = new Map<string, number>();
  keys.forEach((key, index) => indexOf.set(key, index));
  return indexOf;
}

/** The file's objects, or its `maxObjects` most popular. `gzipSizes` has NaN where the file gives none. */
export function statedByFile(file: Catalog, maxObjects: number, gzipSizes?: Float64Array): Stated {
  const rows = file.keys.map((_, row) => row);
  if (rows.length > maxObjects) rows.sort((a, b) => file.weights[b] - file.weights[a]).length = maxObjects;
  const keys = rows.map((row) => file.keys[row]);
  return {
    keys,
    sizes: Float64Array.from(rows, (row) => file.sizes[row]),
    gzipSizes: Float64Array.from(rows, (row) => gzipSizes?.[row] ?? NaN),
    weights: Float64Array.from(rows, (row) => file.weights[row]),
    indexOf: indexKeys(keys),
    listed: false,
  };
}

export const NOTHING_STATED = statedByFile({ keys: [], sizes: new Float64Array(), weights: new Float64Array() }, 0);

/** The listed objects with the file's weights, and how many of the file's keys are in the listing. */
export function statedByListing(
  listing: Pick<Stated, 'keys' | 'sizes' | 'gzipSizes' | 'versions'>,
  weighting: Catalog | undefined,
): Stated & { matched: number } {
  const indexOf = indexKeys(listing.keys);
  const weights = new Float64Array(listing.keys.length);
  const named = new Uint8Array(weights.length);
  let matched = 0;
  weighting?.keys.forEach((key, row) => {
    const index = indexOf.get(key) ?? indexOf.get(servedKey(withoutQuery(key)));
    if (index === undefined) return;
    weights[index] += weighting.weights[row];
    named[index] = 1;
    matched++;
  });
  const total = sum(weights);
  const unnamedWeight = (SMOOTHING * total) / weights.length;
  return {
    ...listing,
    weights: total > 0 ? weights.map((weight, index) => (named[index] ? weight : unnamedWeight)) : weights.fill(1),
    indexOf,
    listed: true,
    matched,
  };
}
