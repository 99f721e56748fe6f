import {
  type AlgorithmName,
  COMPARED_ALGORITHMS,
  resolveSettings,
  type Settings,
  takesBudget,
} from '../scheme/settings.js';

/** What the operator asked for. Whatever is left out takes its default. */
export interface Choices extends Partial<Omit<Settings, 'algorithm' | 'maxFactor'>> {
  readonly algorithms?: readonly AlgorithmName[];
  readonly maxFactors?: readonly number[];
}

export const hasLimit = ({ algorithms, maxFactors, budget, crowd, maxGuess }: Choices): boolean =>
  [algorithms, maxFactors, budget, crowd, maxGuess].some((limit) => limit !== undefined);

/** The settings of `--max-guess`, where it is given. */
export function goalOf({ algorithms, maxFactors, ...rest }: Choices): (Settings & { maxGuess: number }) | undefined {
  const { maxGuess } = rest;
  if (maxGuess === undefined) return undefined;
  if ((maxFactors?.length ?? 0) > 1) throw new RangeError('--max-guess takes one --max-factor at most');
  const algorithm = algorithms?.find((name) => name !== 'budget');
  return { ...resolveSettings({ ...rest, algorithm, maxFactor: maxFactors?.[0] }), maxGuess };
}

/** Lets the budget schemes stand in the comparison when the operator names no budget. */
export const ASSUMED_BUDGET = 0.05;

const SWEPT_FACTORS = [1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2];
const SWEPT_CROWDS = [2, 5, 10, 100, 1000, 10_000];
const SWEPT_BUDGETS = [0.005, 0.01, 0.02, 0.05, 0.1, 0.2];

/** The schemes that a plan compares: every chosen algorithm at every chosen factor. */
export function candidatesOf({ algorithms, maxFactors, slack, budget, crowd, videoCrowd }: Choices): Settings[] {
  if (crowd !== undefined && budget !== undefined) {
    throw new RangeError(
      '--crowd pads as much as it needs to, so it cannot keep to --budget; use --max-factor to limit it',
    );
  }
  if (crowd !== undefined && algorithms && !algorithms.includes('crowd')) {
    throw new RangeError('--crowd applies only to the algorithm crowd');
  }
  if (budget !== undefined && algorithms && !algorithms.some(takesBudget)) {
    throw new RangeError('--budget applies only to the algorithms budget and prp-budget');
  }
  const compared = algorithms ?? [...COMPARED_ALGORITHMS, ...(crowd === undefined ? [] : ['crowd' as const])];
  return [...new Set(compared)].flatMap((algorithm) => {
    const unasked = takesBudget(algorithm) && !algorithms && budget === undefined;
    const factors = maxFactors && !unasked ? [...new Set(maxFactors)] : [undefined];
    const ownBudget = takesBudget(algorithm) ? (budget ?? ASSUMED_BUDGET) : undefined;
    const ownCrowd = algorithm === 'crowd' ? crowd : undefined;
    return factors.map((maxFactor) =>
      resolveSettings({ algorithm, maxFactor, slack, budget: ownBudget, crowd: ownCrowd, videoCrowd }),
    );
  });
}

/** The further schemes that draw each candidate's curve of leakage against bandwidth. */
export function sweepAround(candidates: readonly Settings[], objects: number): Settings[] {
  const lastOfEach = new Map(
    candidates.filter(({ maxGuess }) => maxGuess === undefined).map((settings) => [settings.algorithm, settings]),
  );
  return [...lastOfEach.values()]
    .flatMap((settings): Settings[] => {
      if (settings.algorithm === 'padme') return [];
      if (settings.algorithm === 'crowd') {
        return SWEPT_CROWDS.filter((crowd) => crowd <= objects).map((crowd) => ({ ...settings, crowd }));
      }
      if (takesBudget(settings.algorithm)) return SWEPT_BUDGETS.map((budget) => ({ ...settings, budget }));
      return SWEPT_FACTORS.map((maxFactor) => ({ ...settings, maxFactor }));
    })
    .filter((swept) => !candidates.some((settings) => JSON.stringify(settings) === JSON.stringify(swept)));
}
