import {
  ALGORITHM_NAMES,
  type AlgorithmName,
  resolveSettings,
  type Settings,
  takesBudget,
} from '../scheme/settings.js';

/** What the operator asked for. Whatever is left out takes its default. */
export interface Choices {
  readonly algorithms?: readonly AlgorithmName[];
  readonly maxFactors?: readonly number[];
  readonly slack?: number;
  readonly budget?: number;
}

/** Lets the budget schemes stand in the comparison when the operator names no budget. */
export const ASSUMED_BUDGET = 0.05;

const SWEPT_FACTORS = [1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2];
const SWEPT_BUDGETS = [0.005, 0.01, 0.02, 0.05, 0.1, 0.2];

/** The schemes that a plan compares: every chosen algorithm at every chosen factor. */
export function candidatesOf({ algorithms, maxFactors, slack, budget }: Choices): Settings[] {
  if (budget !== undefined && algorithms && !algorithms.some(takesBudget)) {
    throw new RangeError('--budget applies only to the algorithms budget and prp-budget');
  }
  return [...new Set(algorithms ?? ALGORITHM_NAMES)].flatMap((algorithm) => {
    const unasked = takesBudget(algorithm) && !algorithms && budget === undefined;
    const factors = maxFactors && !unasked ? [...new Set(maxFactors)] : [undefined];
    const ownBudget = takesBudget(algorithm) ? (budget ?? ASSUMED_BUDGET) : undefined;
    return factors.map((maxFactor) => resolveSettings({ algorithm, maxFactor, slack, budget: ownBudget }));
  });
}

/** The further schemes that draw each candidate's curve of leakage against bandwidth. */
export function sweepAround(candidates: readonly Settings[]): Settings[] {
  const lastOfEach = new Map(candidates.map((settings) => [settings.algorithm, settings]));
  return [...lastOfEach.values()]
    .flatMap((settings): Settings[] => {
      if (settings.algorithm === 'padme') return [];
      if (takesBudget(settings.algorithm)) return SWEPT_BUDGETS.map((budget) => ({ ...settings, budget }));
      return SWEPT_FACTORS.map((maxFactor) => ({ ...settings, maxFactor }));
    })
    .filter((swept) => !candidates.some((settings) => JSON.stringify(settings) === JSON.stringify(swept)));
}
