import type { Catalog, Encoding } from '../catalog/catalog.js';
import type { LiveCatalog } from './live.js';

/** The live catalog as clients of one encoding see it. */
export interface View extends Catalog {
  readonly statedCount: number;
  /** The indexes of objects that may be sent compressed, but stand here at their plain size until that is seen. */
  readonly guessed: ReadonlySet<number>;
}

/**
 * A learned object of the same size as another is merged into it. Traffic cannot tell a second object from a second
 * name for the first, and a second name hides nothing.
 */
export function viewOf(
  live: LiveCatalog,
  encoding: Encoding,
  mayBeCompressed: (key: string, size: number) => boolean,
): View {
  const keys: string[] = [];
  const sizes: number[] = [];
  const weights: number[] = [];
  const guessed = new Set<number>();
  const bySize = live.statedCount < live.keys.length ? new Map<number, number>() : undefined;
  live.keys.forEach((key, row) => {
    const seenCompressed = encoding === 'gzip' && !Number.isNaN(live.gzipSizes[row]);
    const size = seenCompressed ? live.gzipSizes[row] : live.sizes[row];
    if (Number.isNaN(size)) return;
    const isGuess = encoding === 'gzip' && !seenCompressed && mayBeCompressed(key, size);
    const twin = row < live.statedCount ? undefined : bySize?.get(size);
    if (twin !== undefined) {
      weights[twin] += live.weights[row];
      return;
    }
    if (isGuess) guessed.add(keys.length);
    bySize?.set(size, keys.length);
    keys.push(key);
    sizes.push(size);
    weights.push(live.weights[row]);
  });
  const { statedCount } = live;
  return { keys, sizes: Float64Array.from(sizes), weights: Float64Array.from(weights), statedCount, guessed };
}

/** The objects whose size is no guess. */
export function confirmedPart(view: View): View {
  const isConfirmed = (_: unknown, index: number): boolean => !view.guessed.has(index);
  return {
    keys: view.keys.filter(isConfirmed),
    sizes: view.sizes.filter(isConfirmed),
    weights: view.weights.filter(isConfirmed),
    statedCount: view.statedCount - [...view.guessed].filter((index) => index < view.statedCount).length,
    guessed: new Set(),
  };
}
