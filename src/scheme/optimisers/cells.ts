import type { Cuts } from './blocks.js';
import type { SizeTable } from '../table.js';

/** A size table with what every search over it needs. */
export interface Terrain {
  readonly table: SizeTable;
  readonly floored: Float64Array;
  readonly reach: Int32Array;
}

/** The sizes between neighbouring candidate cuts, merged. Blocks are made of whole cells. */
export interface Cells {
  readonly cuts: Cuts;
  /** The largest size in each cell. */
  readonly tops: Float64Array;
  readonly mass: Float64Array;
  readonly floored: Float64Array;
  /** The bytes a request that take each cell's sizes up to its top. */
  readonly padding: Float64Array;
  /** The index past the last cell that a block may hold if it starts with this one. */
  readonly reach: Int32Array;
}

/** A per-object scheme with its leakage, and its padding in bytes a request. */
export interface Partition {
  readonly cuts: Cuts;
  readonly nats: number;
  readonly padding: number;
}

export function cellsOf({ table, floored, reach }: Terrain, cuts: Cuts): Cells {
  const cells = {
    cuts,
    tops: new Float64Array(cuts.length),
    mass: new Float64Array(cuts.length),
    floored: new Float64Array(cuts.length),
    padding: new Float64Array(cuts.length),
    reach: new Int32Array(cuts.length),
  };
  for (let cell = 0, index = 0, end = 0; cell < cuts.length; cell++) {
    while (end < cuts.length && cuts[end] <= reach[index]) end++;
    cells.reach[cell] = end;
    const top = (cells.tops[cell] = table.sizes[cuts[cell] - 1]);
    for (const cut = cuts[cell]; index < cut; index++) {
      cells.mass[cell] += table.mass[index];
      cells.floored[cell] += floored[index];
      cells.padding[cell] += table.mass[index] * (top - table.sizes[index]);
    }
  }
  return cells;
}

/**
 * Thins the cuts. The sizes are taken in intervals no wider than `maxWidth` bytes or `1 / perWindow` of a window.
 * Each gives a cut at its end, and one after its most popular size, since that is the dearest to pad.
 */
export function thinCuts({ table, reach }: Terrain, maxWidth: number, perWindow: number): number[] {
  const { sizes, mass } = table;
  const cuts = [];
  for (let index = 0; index < sizes.length;) {
    const top = sizes[index] + Math.min(maxWidth, (sizes[reach[index] - 1] - sizes[index]) / perWindow);
    let heaviest = index;
    for (; index < sizes.length && sizes[index] <= top; index++) if (mass[index] >= mass[heaviest]) heaviest = index;
    if (heaviest + 1 < index) cuts.push(heaviest + 1);
    cuts.push(index);
  }
  return cuts;
}
