import { rankSizes } from './ranks.js';

/** Objects as columns. Weights are popularity in any unit; with none, or none above 0, all objects count alike. */
export interface Objects {
  readonly sizes: ArrayLike<number>;
  readonly weights?: ArrayLike<number>;
}

/** The distinct sizes in order. Each column but `ranks` has one entry for each. */
export interface SizeTable {
  readonly sizes: Float64Array;
  /** The share of requests for objects of this size. */
  readonly mass: Float64Array;
  /** The share of requests for the most popular object of this size. */
  readonly topMass: Float64Array;
  /** How many objects have this size. */
  readonly counts: Int32Array;
  /** For each object, the index of its size. */
  readonly ranks: Int32Array;
  /** The true bytes of the average request. */
  readonly meanSize: number;
  /** The sum of the weights, or 0 where all objects count alike. */
  readonly totalWeight: number;
}

/**
 * Solvers raise every size to its part of this share of requests, so that objects nobody asks for get a crowd too.
 * It moves the leakage by less than 1e-8 bits.
 */
const UNSEEN_SHARE = 1e-10;

export function sizeTable(objects: Objects): SizeTable {
  if (typeof objects?.sizes?.length !== 'number')
    throw new RangeError('Give the objects as columns: { sizes, weights }');
  const totalWeight = totalWeightOf(objects);
  const { sizes, ranks } = rankSizes(objects.sizes);
  const mass = new Float64Array(sizes.length);
  const topMass = new Float64Array(sizes.length);
  const counts = new Int32Array(sizes.length);
  const weighing = { ranks, totalWeight };
  let meanSize = 0;
  for (let index = 0; index < ranks.length; index++) {
    const rank = ranks[index];
    const share = shareOf(objects, weighing, index);
    mass[rank] += share;
    if (share > topMass[rank]) topMass[rank] = share;
    counts[rank]++;
  }
  for (let rank = 0; rank < sizes.length; rank++) meanSize += mass[rank] * sizes[rank];
  return { sizes, mass, topMass, counts, ranks, meanSize, totalWeight };
}

/** One object's share of all requests. */
export function shareOf(objects: Objects, table: Pick<SizeTable, 'ranks' | 'totalWeight'>, index: number): number {
  return objects.weights && table.totalWeight > 0 ? objects.weights[index] / table.totalWeight : 1 / table.ranks.length;
}

/** The masses that solvers work with: none is 0. */
export function flooredMass({ mass }: SizeTable): Float64Array {
  const floor = UNSEEN_SHARE / mass.length;
  const floored = mass.slice();
  for (let index = 0; index < floored.length; index++) if (floored[index] < floor) floored[index] = floor;
  return floored;
}

function totalWeightOf({ sizes, weights }: Objects): number {
  if (!weights) return 0;
  if (weights.length !== sizes.length) {
    throw new RangeError(`There are ${sizes.length} sizes but ${weights.length} weights`);
  }
  let total = 0;
  for (let index = 0; index < weights.length; index++) {
    const weight = weights[index];
    if (!Number.isFinite(weight) || weight < 0) {
      throw new RangeError(`A weight must be a finite number, 0 or more; got ${weight}`);
    }
    total += weight;
  }
  if (total === Infinity) throw new RangeError('The weights are too large to add up; scale them down');
  return total;
}
