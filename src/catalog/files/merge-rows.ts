import { badInput, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { canonicalKey } from '../key.js';

/** A row takes about 200 bytes of heap while it is read, and a Map holds only 2^24 entries. */
export const MAX_CATALOG_ROWS = 10_000_000;

export interface WeightedCatalog extends Catalog {
  /** False where the input gave no popularity, and every weight is 1. */
  readonly weighted: boolean;
}

/** Rows as they were given, in columns. */
export interface Rows {
  readonly source: string;
  /** Names a row in an error: "line 7". */
  readonly placeOf: (row: number) => string;
  /** Canonical, or empty where a row has none. */
  readonly keys: string[];
  readonly sizes: readonly number[];
  readonly weights?: readonly number[];
}

/** The canonical key of a path or URL in a file. A query is part of the name; a URL's fragment is never sent. */
export function keyOf(pathOrUrl: string): string {
  if (pathOrUrl.startsWith('./')) return canonicalKey(pathOrUrl.slice(1));
  return canonicalKey(pathOrUrl.includes('#') ? pathOrUrl.replace(/^(https?:\/\/[^#]*)#.*/is, '$1') : pathOrUrl);
}

/** A copy to keep: a substring holds on to all the text that it was cut from. */
export function detach(key: string): string {
  return Buffer.from(key).toString();
}

function faultOf(key: string, size: number, weight: number): string | undefined {
  if (key === '') return 'the key is missing';
  if (/\p{Surrogate}/u.test(key)) return `the key ${quoted(key)} is not valid Unicode`;
  if (size > Number.MAX_SAFE_INTEGER) return `the size ${size} is too large`;
  if (!Number.isInteger(size) || size < 0) return `the size ${size} is not a whole number of bytes`;
  if (!Number.isFinite(weight) || weight < 0) return `the weight ${weight} is not a finite number of 0 or more`;
  return undefined;
}

/** Checks the rows and makes one object of those that share a key. Reuses `rows.keys`, to hold millions only once. */
export function mergeRows(rows: Rows): WeightedCatalog {
  const { source, placeOf, keys } = rows;
  const weighted = rows.weights?.some((weight) => weight !== 0) ?? false;
  const sizes = new Float64Array(keys.length);
  const weights = new Float64Array(keys.length);
  const firstRows = new Uint32Array(keys.length);
  const indexes = new Map<string, number>();
  let totalWeight = 0;
  for (let row = 0; row < keys.length; row++) {
    const size = rows.sizes[row];
    const weight = weighted ? rows.weights![row] : 1;
    totalWeight += weight;
    const fault = faultOf(keys[row], size, weight) ?? (totalWeight === Infinity && `the weight ${weight} is too large`);
    if (fault) throw badInput(`${source}, ${placeOf(row)}`, fault);

    const key = keys[row];
    let index = indexes.get(key);
    if (index === undefined) {
      index = indexes.size;
      indexes.set(key, index);
      keys[index] = key;
      sizes[index] = size;
      firstRows[index] = row;
    } else if (sizes[index] !== size) {
      const conflict = `${quoted(key)} has size ${size} here but ${sizes[index]} on ${placeOf(firstRows[index])}`;
      throw badInput(`${source}, ${placeOf(row)}`, `${conflict}; a path names one object, whatever the host`);
    }
    weights[index] = weighted ? weights[index] + weight : 1;
  }
  keys.length = indexes.size;
  return { keys, sizes: sizes.slice(0, keys.length), weights: weights.slice(0, keys.length), weighted };
}
