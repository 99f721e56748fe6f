import * as ladders from './scheme/ladder.js';
import type { Ladder } from './scheme/ladder.js';
import { measure as measureTable, unpaddedBits, type Measures } from './scheme/measures/leakage.js';
import { readLadder } from './scheme/read-ladder.js';
import type { AlgorithmName } from './scheme/settings.js';
import { solve as solveChecked } from './scheme/solve.js';
import { sizeTable, type Objects } from './scheme/table.js';

export interface SolverOptions {
  maxFactor?: number;
  slack?: number;
  /** For the two budget algorithms: 0.05 is 5% more bytes. */
  budget?: number;
  /** For `crowd`: the fewest objects that share a padded size. */
  crowd?: number;
  /** An earlier ladder, which prp and prp-ba start from. */
  warm?: Ladder;
}

/** The scheme for these objects: by default pop, at a factor of 1.1. Throws a RangeError for bad input. */
export const solve: typeof solveChecked = (objects, options) =>
  solveChecked(objects, options?.warm ? { ...options, warm: readLadder(options.warm) } : options);

/** The size to send an object of `size` bytes at. `random` gives numbers in [0, 1). */
export const paddedSize: typeof ladders.paddedSize = (ladder, size, random) =>
  ladders.paddedSize(readLadder(ladder), size, random);

/** Every size that `paddedSize` may give, ascending, with its probability. */
export const distributionOf: typeof ladders.distributionOf = (ladder, size) =>
  ladders.distributionOf(readLadder(ladder), size);

function solverFor(algorithm: AlgorithmName): (objects: Objects, options?: SolverOptions) => Ladder {
  return (objects, options) => solve(objects, { ...options, algorithm });
}

export const pop = solverFor('pop');
export const prp = solverFor('prp');
export const prpBa = solverFor('prp-ba');
export const pwod = solverFor('pwod');
export const budget = solverFor('budget');
export const prpBudget = solverFor('prp-budget');
export const crowd = solverFor('crowd');
export const pAlpaca = solverFor('p-alpaca');
export const dAlpaca = solverFor('d-alpaca');
export const padme = solverFor('padme');

/** What a ladder leaks and costs on these objects. */
export function measure(objects: Objects, ladder: Ladder): Measures & { unpaddedBits: number } {
  const table = sizeTable(objects);
  return { ...measureTable(table, readLadder(ladder)), unpaddedBits: unpaddedBits(table) };
}
