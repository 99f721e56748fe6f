import type { SizeTable } from '../table.js';

/**
 * A per-object scheme cuts the sorted sizes into blocks and pads each block to its largest size. A cut is the index
 * just past a block, so a list of cuts ascends and ends with the number of sizes.
 */
export type Cuts = ArrayLike<number>;

export function rungsAt(table: SizeTable, cuts: Cuts): Float64Array {
  const rungs = new Float64Array(cuts.length);
  for (let block = 0; block < cuts.length; block++) rungs[block] = table.sizes[cuts[block] - 1];
  return rungs;
}

/**
 * Joins each block to the one above it where one window holds both and `sparePadding` (bytes a request) pays for it.
 * That never leaks more, and it covers objects too light to register in a solver's sums.
 */
export function joinBlocks(table: SizeTable, reach: Int32Array, cuts: Cuts, sparePadding: number): number[] {
  const joined: number[] = [];
  for (let block = cuts.length - 1; block >= 0; block--) {
    const start = block > 0 ? cuts[block - 1] : 0;
    const above = joined.at(-1);
    if (above !== undefined && above <= reach[start]) {
      let mass = 0;
      for (let index = start; index < cuts[block]; index++) mass += table.mass[index];
      const padding = mass * (table.sizes[above - 1] - table.sizes[cuts[block] - 1]);
      if (padding <= sparePadding) {
        sparePadding -= padding;
        continue;
      }
    }
    joined.push(cuts[block]);
  }
  return joined.reverse();
}

/** Follows each block back to its start, from the block that ends at `last`. */
export function traceCuts(startOf: Int32Array, last: number): number[] {
  const cuts = [];
  for (let cut = last; cut > 0; cut = startOf[cut]) cuts.push(cut);
  return cuts.reverse();
}
