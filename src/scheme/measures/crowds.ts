import { leastPaddedSize, type Ladder } from '../ladder.js';
import type { SizeTable } from '../table.js';

/** How well a per-object ladder keeps the promise of a crowd. */
export interface Crowds {
  /** The fewest objects that share a padded size. */
  readonly smallestCrowd: number;
  /** The objects whose crowd is smaller than promised. */
  readonly shortOfCrowd: number;
}

/** For each size, how many objects a per-object ladder sends at the same padded size. */
export function crowdSizes({ sizes, counts }: SizeTable, ladder: Ladder): Int32Array {
  const crowds = new Int32Array(sizes.length);
  for (let start = 0, end = 0; start < sizes.length; start = end) {
    const padded = leastPaddedSize(ladder, sizes[start]);
    let objects = 0;
    while (end < sizes.length && sizes[end] <= padded && leastPaddedSize(ladder, sizes[end]) === padded) {
      objects += counts[end++];
    }
    crowds.fill(objects, start, end);
  }
  return crowds;
}

export function crowdsOf(table: SizeTable, ladder: Ladder, promised: number): Crowds {
  let [smallestCrowd, shortOfCrowd] = [table.ranks.length, 0];
  crowdSizes(table, ladder).forEach((objects, index) => {
    smallestCrowd = Math.min(smallestCrowd, objects);
    if (objects < promised) shortOfCrowd += table.counts[index];
  });
  return { smallestCrowd, shortOfCrowd };
}
