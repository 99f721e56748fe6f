import { dAlpaca, padme, pAlpaca } from './algorithms/baselines.js';
import { budget } from './algorithms/budget.js';
import { crowd } from './algorithms/crowd.js';
import { pop } from './algorithms/pop.js';
import { prp } from './algorithms/prp.js';
import { prpBa } from './algorithms/prp-ba.js';
import { prpBudget } from './algorithms/prp-budget.js';
import { pwod } from './algorithms/pwod.js';
import { emptyLadder, type Ladder } from './ladder.js';
import { resolveSettings, type AlgorithmName, type Mode, type Settings } from './settings.js';
import { sizeTable, type Objects, type SizeTable } from './table.js';

const SOLVERS: Record<AlgorithmName, typeof solveTable> = {
  pop,
  prp,
  'prp-ba': prpBa,
  pwod,
  budget,
  'prp-budget': prpBudget,
  'p-alpaca': pAlpaca,
  'd-alpaca': dAlpaca,
  padme,
  crowd,
};

const OPTION_NAMES = ['algorithm', 'mode', 'maxFactor', 'slack', 'budget', 'crowd', 'warm'];

/** `warm` is an earlier ladder, which prp and prp-ba start from. */
export function solveTable(table: SizeTable, settings: Settings, warm?: Ladder): Ladder {
  if (table.sizes.length === 0) return emptyLadder(settings);
  return SOLVERS[settings.algorithm](table, settings, warm);
}

/** The scheme for these objects: by default pop, at a factor of 1.1. Throws a RangeError for bad input. */
export function solve(objects: Objects, options: Partial<Settings> & { mode?: Mode; warm?: Ladder } = {}): Ladder {
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown !== undefined)
    throw new RangeError(`There is no option ${unknown}; there are ${OPTION_NAMES.join(', ')}`);
  const settings = resolveSettings(options);
  const table = sizeTable(objects);
  checkCrowdFits(settings, table.ranks.length);
  return solveTable(table, settings, options.warm);
}

/** `solveTable` would pad all alike, which keeps no promise. */
export function checkCrowdFits({ crowd = 0 }: Pick<Settings, 'crowd'>, objects: number): void {
  if (objects > 0 && crowd > objects) {
    throw new RangeError(`A crowd of ${crowd} is larger than the catalog; the largest that it allows is ${objects}`);
  }
}
