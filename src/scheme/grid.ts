import { countBelow } from './arrays.js';
import { limitOf, type Limit } from './limit.js';

/**
 * The grid's step is held until sizes have grown by this share. That keeps its table under 4,000 rows even at a
 * factor of 1, and leaves it exactly geometric at factors of 1.01 and more.
 */
const STRETCH_GROWTH = 0.01;

/** Stretches of evenly spaced grid points: the last point of each, and the step that leads to it. */
interface Grid {
  readonly limit: Limit;
  readonly tops: number[];
  readonly steps: number[];
}

export interface GridLimit extends Limit {
  /** The grid's own factor, with no slack. Where it is absent, the grid takes the whole limit. */
  readonly gridFactor?: number;
}

const grids = new WeakMap<Limit, Grid>();

/** The padded size of an object that has no rung. It depends on the limit alone. */
export function gridSize(limit: GridLimit, size: number): number {
  let grid = grids.get(limit);
  if (!grid) grids.set(limit, (grid = buildGrid(limit)));
  const stretch = countBelow(grid.tops, size);
  return Math.min(size + ((grid.tops[stretch] - size) % grid.steps[stretch]), limitOf(grid.limit, size));
}

/** No logarithm or power is used: their last digit may differ between machines, and replicas must agree. */
function buildGrid({ maxFactor, slack, gridFactor }: GridLimit): Grid {
  const limit = gridFactor === undefined ? { maxFactor, slack } : { maxFactor: gridFactor, slack: 0 };
  const tops = [];
  const steps = [];
  for (let top = -1; top < Number.MAX_SAFE_INTEGER;) {
    const step = limitOf(limit, top + 1) - top;
    const repeats = Math.max(1, Math.floor((top * STRETCH_GROWTH) / step));
    top = Math.min(top + step * repeats, Number.MAX_SAFE_INTEGER);
    tops.push(top);
    steps.push(step);
  }
  return { limit, tops, steps };
}
