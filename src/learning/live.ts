import type { Catalog } from '../catalog/catalog.js';
import { sum } from '../scheme/arrays.js';
import { type History, priorRequests, type Seen } from './history.js';
import { SMOOTHING, type Stated } from './stated.js';

/** The listing, the catalog file and traffic as one. A size that is not known is NaN. */
export interface LiveCatalog extends Catalog {
  readonly gzipSizes: Float64Array;
  /** The stated objects come first, and the learned ones after. */
  readonly statedCount: number;
  /** The decayed requests behind the weights. Where there are any, weights are in requests too. */
  readonly counted: number;
}

const believed = (size: Seen['size'] | undefined): number => size?.[0] ?? NaN;

export function mergeLive(stated: Stated, history: History, learn: boolean): LiveCatalog {
  const keys: string[] = [];
  const sizes: number[] = [];
  const gzipSizes: number[] = [];
  const priors: number[] = [];
  const counts: number[] = [];
  const add = (key: string, size: number, gzipSize: number, prior: number, seen: Seen | undefined): void => {
    keys.push(key);
    sizes.push(size);
    gzipSizes.push(gzipSize);
    priors.push(prior);
    counts.push(learn && seen ? seen.count : 0);
  };

  stated.keys.forEach((key, index) => {
    const seen = history.objects.get(key);
    if (seen?.gone && !stated.listed) return;
    const size = stated.listed || !seen?.size ? stated.sizes[index] : believed(seen.size);
    // A file's gzip size goes with its plain size, and traffic corrects both.
    const statedGzip = size === stated.sizes[index] ? stated.gzipSizes[index] : NaN;
    const isSettled = stated.listed && !Number.isNaN(statedGzip);
    const gzipSize = isSettled || !seen?.gzipSize ? statedGzip : believed(seen.gzipSize);
    add(key, size, gzipSize, stated.weights[index], seen);
  });
  const statedCount = keys.length;
  for (const [key, seen] of history.objects) {
    if (!stated.indexOf.has(key)) add(key, believed(seen.size), believed(seen.gzipSize), 0, seen);
  }

  const counted = sum(counts);
  let weights = Float64Array.from(priors);
  // Until a request is counted the weights stay as stated, to the last bit, so the scheme is the one `plan` shows.
  if (counted > 0) {
    const unit = priorRequests(history, stated) / Math.max(sum(stated.weights), Number.MIN_VALUE);
    const floor = (SMOOTHING * counted) / keys.length;
    weights = weights.map((prior, index) => (prior > 0 ? prior * unit : 0) + counts[index] + floor);
  } else if (sum(weights) === 0) weights.fill(1);
  return {
    keys,
    sizes: Float64Array.from(sizes),
    gzipSizes: Float64Array.from(gzipSizes),
    weights,
    statedCount,
    counted,
  };
}

/** Some of the objects, with their share of the counted requests. */
export function partOf(live: LiveCatalog, isKept: (row: number) => boolean): LiveCatalog {
  const rows = live.keys.flatMap((_, row) => (isKept(row) ? row : []));
  const pick = (column: Float64Array): Float64Array => Float64Array.from(rows, (row) => column[row]);
  const weights = pick(live.weights);
  return {
    keys: rows.map((row) => live.keys[row]),
    sizes: pick(live.sizes),
    gzipSizes: pick(live.gzipSizes),
    weights: sum(weights) > 0 ? weights : weights.map(() => 1),
    statedCount: rows.filter((row) => row < live.statedCount).length,
    counted: (live.counted * sum(weights)) / sum(live.weights),
  };
}
