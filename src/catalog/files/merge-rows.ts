import { badInput, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { canonicalKey } from '../key.js';

/** A row takes about 200 bytes of heap while it is read, and a Map holds only 2^24 entries. */
export const MAX_CATALOG_ROWS = 10_000_000;
export const TOO_MANY_ROWS = `a catalog holds at most ${MAX_CATALOG_ROWS.toLocaleString('en-US')} rows`;

export interface WeightedCatalog extends Catalog {
  /** False where the input gave no popularity, and every weight is 1. */
  readonly weighted: boolean;
  /** Where the input gave gzip sizes: both sizes, with NaN for one that it left out. Above, the other stands in for it. */
  readonly known?: { readonly sizes: Float64Array; readonly gzipSizes: Float64Array };
  /** Sentences on how a file was read: doubts about it, and plain facts. */
  readonly warnings?: readonly string[];
  readonly notes?: readonly string[];
  /** The folder that a listing was made of, which its keys no longer start with. */
  readonly root?: string;
}

/** Rows as they were given, in columns. */
export interface Rows {
  readonly source: string;
  /** Names a row in an error: "line 7". */
  readonly placeOf: (row: number) => string;
  /** Canonical, or empty where a row has none. */
  readonly keys: string[];
  readonly sizes: readonly number[];
  /** With this column, a row may have NaN for one of its two sizes. */
  readonly gzipSizes?: readonly number[];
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

function sizeFault(name: string, size: number): string | undefined {
  if (size > Number.MAX_SAFE_INTEGER) return `the ${name} ${size} is too large`;
  return Number.isInteger(size) && size >= 0 ? undefined : `the ${name} ${size} is not a whole number of bytes`;
}

function faultOf(key: string, size: number, gzipSize: number, weight: number): string | undefined {
  if (key === '') return 'the key is missing';
  if (/\p{Surrogate}/u.test(key)) return `the key ${quoted(key)} is not valid Unicode`;
  if (!Number.isFinite(weight) || weight < 0) return `the weight ${weight} is not a finite number of 0 or more`;
  if (Number.isNaN(gzipSize)) return sizeFault('size', size);
  return (Number.isNaN(size) ? undefined : sizeFault('size', size)) ?? sizeFault('gzip size', gzipSize);
}

function withStandIns(
  sizes: Float64Array,
  gzipSizes: Float64Array,
): Pick<WeightedCatalog, 'sizes' | 'gzipSizes' | 'known'> {
  const fill = (column: Float64Array, other: Float64Array): Float64Array =>
    column.map((size, index) => (Number.isNaN(size) ? other[index] : size));
  const [plain, gzip] = [fill(sizes, gzipSizes), fill(gzipSizes, sizes)];
  const differ = gzip.some((size, index) => size !== plain[index]);
  return { sizes: plain, gzipSizes: differ ? gzip : undefined, known: { sizes, gzipSizes } };
}

/** Checks the rows and makes one object of those that share a key. Reuses `rows.keys`, to hold millions only once. */
export function mergeRows(rows: Rows): WeightedCatalog {
  const { source, placeOf, keys } = rows;
  const weighted = rows.weights?.some((weight) => weight !== 0) ?? false;
  const sizes = new Float64Array(keys.length).fill(NaN);
  const gzipSizes = rows.gzipSizes && new Float64Array(keys.length).fill(NaN);
  const weights = new Float64Array(keys.length);
  const firstRows = new Uint32Array(keys.length);
  const indexes = new Map<string, number>();
  const settle = (name: string, column: Float64Array, index: number, size: number, row: number): void => {
    if (Number.isNaN(column[index])) column[index] = size;
    if (Number.isNaN(size) || column[index] === size) return;
    const conflict = `${quoted(keys[index])} has ${name} ${size} here but ${column[index]} on ${placeOf(firstRows[index])}`;
    throw badInput(`${source}, ${placeOf(row)}`, `${conflict}; a path names one object, whatever the host`);
  };
  let totalWeight = 0;
  for (let row = 0; row < keys.length; row++) {
    const key = keys[row];
    const size = rows.sizes[row];
    const gzipSize = rows.gzipSizes?.[row] ?? NaN;
    const weight = weighted ? rows.weights![row] : 1;
    totalWeight += weight;
    const fault =
      faultOf(key, size, gzipSize, weight) ?? (totalWeight === Infinity && `the weight ${weight} is too large`);
    if (fault) throw badInput(`${source}, ${placeOf(row)}`, fault);

    let index = indexes.get(key);
    if (index === undefined) {
      index = indexes.size;
      indexes.set(key, index);
      keys[index] = key;
      firstRows[index] = row;
    }
    settle('size', sizes, index, size, row);
    if (gzipSizes) settle('gzip size', gzipSizes, index, gzipSize, row);
    weights[index] = weighted ? weights[index] + weight : 1;
  }
  keys.length = indexes.size;
  const catalog = { keys, sizes: sizes.slice(0, keys.length), weights: weights.slice(0, keys.length), weighted };
  return gzipSizes ? { ...catalog, ...withStandIns(catalog.sizes, gzipSizes.slice(0, keys.length)) } : catalog;
}
