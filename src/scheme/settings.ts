import type { Limit } from './limit.js';

/** Those that every comparison shows. `crowd` has no default size, so it joins them only where one is named. */
export const COMPARED_ALGORITHMS = [
  'pop',
  'prp',
  'prp-ba',
  'pwod',
  'budget',
  'prp-budget',
  'p-alpaca',
  'd-alpaca',
  'padme',
] as const;

export const ALGORITHM_NAMES = [...COMPARED_ALGORITHMS, 'crowd'] as const;

export type AlgorithmName = (typeof ALGORITHM_NAMES)[number];

export type Mode = 'per-object' | 'per-request';

export interface Settings extends Limit {
  readonly algorithm: AlgorithmName;
  /** Padding over all traffic, as a share of the true bytes: 0.05 is 5%. */
  readonly budget?: number;
  /** The fewest objects that share a padded size. Its `maxFactor` may be Infinity, which JSON writes as null. */
  readonly crowd?: number;
  /** The cheapest scheme is searched for whose headline is at most this. `budget` is then only a ceiling. */
  readonly maxGuess?: number;
  /** The fewest video titles that look alike. It works beside any ladder. */
  readonly videoCrowd?: number;
}

const MODES: readonly Mode[] = ['per-object', 'per-request'];
const PER_REQUEST: readonly AlgorithmName[] = ['prp', 'prp-ba', 'prp-budget', 'p-alpaca'];

const DEFAULT_FACTOR = 1.1;
/** A budget bounds the cost by itself, and spends best when windows are wide. */
const DEFAULT_FACTOR_WITH_BUDGET = 2;
/** Enough to pad a kilobyte to a gigabyte. It bounds the budget too. */
export const MAX_FACTOR = 1e6;
/** A tebibyte: enough to pad every object of a store to one size. */
const MAX_SLACK = 2 ** 40;
/** More objects than any catalog holds. */
export const MAX_CROWD = 100_000_000;

export function modeOf(algorithm: AlgorithmName): Mode {
  return PER_REQUEST.includes(algorithm) ? 'per-request' : 'per-object';
}

export function takesBudget(algorithm: AlgorithmName): boolean {
  return algorithm === 'budget' || algorithm === 'prp-budget';
}

export const hasFactorLimit = ({ maxFactor }: Pick<Limit, 'maxFactor'>): boolean => Number.isFinite(maxFactor);

/**
 * The factor of the grid, where the limit would make a bad one. Sizes fall halfway up a step on average, so steps of
 * twice the budget spend it.
 */
export function gridFactorOf(settings: Settings): number | undefined {
  const { maxFactor, budget, maxGuess } = settings;
  if (maxGuess !== undefined) return Math.min(maxFactor, 1 + 2 * (budget ?? Infinity), DEFAULT_FACTOR);
  if (budget !== undefined) return Math.min(maxFactor, 1 + 2 * budget);
  return hasFactorLimit(settings) ? undefined : DEFAULT_FACTOR;
}

/** Fills in the defaults. Throws a RangeError for a bad value, or for two that contradict each other. */
export function resolveSettings(partial: Partial<Settings> & { mode?: Mode }): Settings {
  const { mode, budget, crowd, maxGuess, videoCrowd, slack = 0 } = partial;
  const { algorithm = defaultAlgorithm(partial), maxFactor = defaultFactor(partial) } = partial;

  checkChoice('algorithm', algorithm, ALGORITHM_NAMES);
  if (mode !== undefined) checkChoice('mode', mode, MODES);
  if (maxGuess !== undefined) checkMaxGuess(algorithm, maxGuess);
  checkCrowd(algorithm, crowd);
  const needsLimit = algorithm !== 'crowd' && maxGuess === undefined;
  if (needsLimit || maxFactor !== Infinity) checkRange('maxFactor', maxFactor, 1, MAX_FACTOR);
  checkRange('slack', slack, 0, MAX_SLACK);
  if (!Number.isInteger(slack)) throw new RangeError(`slack must be a whole number of bytes; got ${slack}`);
  if (mode !== undefined && mode !== modeOf(algorithm)) {
    throw new RangeError(`The algorithm ${algorithm} is ${modeOf(algorithm)}, but the mode is ${mode}`);
  }
  if (maxGuess === undefined || budget !== undefined) checkBudget(algorithm, budget);
  return {
    algorithm,
    maxFactor,
    slack,
    ...(budget !== undefined && { budget }),
    ...(crowd !== undefined && { crowd }),
    ...(maxGuess !== undefined && { maxGuess }),
    ...(videoCrowd !== undefined && { videoCrowd }),
  };
}

function defaultAlgorithm({ mode, budget, crowd, maxGuess }: Partial<Settings> & { mode?: Mode }): AlgorithmName {
  if (crowd !== undefined) return 'crowd';
  if (mode === 'per-request') return budget === undefined ? 'prp' : 'prp-budget';
  return budget === undefined && maxGuess === undefined ? 'pop' : 'budget';
}

function defaultFactor({ budget, crowd, maxGuess }: Partial<Settings>): number {
  if (crowd !== undefined || maxGuess !== undefined) return Infinity;
  return budget === undefined ? DEFAULT_FACTOR : DEFAULT_FACTOR_WITH_BUDGET;
}

function checkMaxGuess(algorithm: AlgorithmName, maxGuess: number): void {
  if (typeof maxGuess !== 'number' || !(maxGuess > 0 && maxGuess <= 1)) {
    throw new RangeError('max-guess must be above 0% and at most 100%');
  }
  if (algorithm !== 'budget') {
    throw new RangeError('max-guess chooses a per-object scheme by itself, so leave out crowd, algorithm and mode');
  }
}

function checkBudget(algorithm: AlgorithmName, budget: number | undefined): void {
  if (budget === undefined) {
    if (takesBudget(algorithm)) throw new RangeError(`The algorithm ${algorithm} needs a budget, such as 0.05 for 5%`);
    return;
  }
  checkRange('budget', budget, 0, MAX_FACTOR);
  if (!takesBudget(algorithm)) {
    throw new RangeError(`The algorithm ${algorithm} cannot keep to a budget; budget and prp-budget can`);
  }
}

function checkCrowd(algorithm: AlgorithmName, crowd: number | undefined): void {
  if (crowd === undefined) {
    if (algorithm === 'crowd') throw new RangeError('The algorithm crowd needs the size of a crowd, such as 10');
    return;
  }
  checkRange('crowd', crowd, 1, MAX_CROWD);
  if (!Number.isInteger(crowd)) throw new RangeError(`crowd must be a whole number of objects; got ${crowd}`);
  if (algorithm !== 'crowd')
    throw new RangeError(`The algorithm ${algorithm} cannot promise a crowd; leave out the algorithm, or choose crowd`);
}

function checkChoice(name: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) {
    throw new RangeError(`${name} must be one of ${choices.join(', ')}; got ${JSON.stringify(value)}`);
  }
}

function checkRange(name: string, value: number, least: number, most: number): void {
  if (typeof value !== 'number' || !(value >= least && value <= most)) {
    const shown = typeof value === 'number' ? value : JSON.stringify(value);
    throw new RangeError(`${name} must be a number from ${least} to ${most}; got ${shown}`);
  }
}
