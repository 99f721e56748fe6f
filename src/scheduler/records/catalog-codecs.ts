import type { History, Seen } from '../../learning/history.js';
import type { LiveCatalog } from '../../learning/live.js';
import type { Codec } from '../../store/typed-record.js';
import { decodeRows, encodeRows } from '../../store/rows.js';

/** The catalog that the last run solved, kept so that any replica can look an object up. */
export interface StoredCatalog extends LiveCatalog {
  /** When the origin was last listed, or 0. */
  readonly listedAt: number;
}

type CatalogHeading = Pick<StoredCatalog, 'statedCount' | 'counted' | 'listedAt'> & { objects: number };
type CatalogLine = [key: string, size: number | null, gzipSize: number | null, weight: number];

export const catalogCodec: Codec<StoredCatalog> = {
  encode({ keys, sizes, gzipSizes, weights, ...heading }) {
    const lineOf = (row: number): CatalogLine => [keys[row], sizes[row], gzipSizes[row], weights[row]];
    return encodeRows({ ...heading, objects: keys.length }, keys.keys(), lineOf);
  },

  decode(body) {
    const { heading, rows } = decodeRows<CatalogHeading, CatalogLine>(body);
    const { objects, ...facts } = heading;
    const keys: string[] = [];
    const [sizes, gzipSizes, weights] = Array.from({ length: 3 }, () => new Float64Array(objects));
    for (const [key, size, gzipSize, weight] of rows) {
      const row = keys.push(key) - 1;
      sizes[row] = size ?? NaN;
      gzipSizes[row] = gzipSize ?? NaN;
      weights[row] = weight;
    }
    return { ...facts, keys, sizes, gzipSizes, weights };
  },
};

type HistoryLine = [string, number, number, number, Seen['size'], Seen['gzipSize'], boolean, Seen['statedSize']];

export const historyCodec: Codec<History> = {
  encode({ objects, ...heading }) {
    return encodeRows(heading, objects, ([key, seen]): HistoryLine => {
      const { count, fresh, seenAt, size, gzipSize, gone, statedSize } = seen;
      return [key, count, fresh, seenAt, size, gzipSize, gone, statedSize];
    });
  },

  decode(body) {
    const { heading, rows } = decodeRows<Omit<History, 'objects'>, HistoryLine>(body);
    const objects = new Map<string, Seen>();
    for (const [key, count, fresh, seenAt, size, gzipSize, gone, statedSize] of rows) {
      objects.set(key, { count, fresh, seenAt, size, gzipSize, gone, statedSize });
    }
    return { ...heading, objects };
  },
};
