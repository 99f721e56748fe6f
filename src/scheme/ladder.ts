import { countBelow, sum } from './arrays.js';
import { gridSize, type GridLimit } from './grid.js';
import { checkSize, limitOf } from './limit.js';
import { secureRandom } from './random.js';
import { padmeSize, roundUp } from './rules.js';
import { gridFactorOf, hasFactorLimit, modeOf, type AlgorithmName, type Mode, type Settings } from './settings.js';
import { weightTreeOf } from './weight-tree.js';

/** A scheme, as plain data. Never change one in place: look-up tables are cached beside it. */
export interface Ladder extends GridLimit {
  readonly algorithm: AlgorithmName;
  readonly mode: Mode;
  /** The padded sizes, ascending. */
  readonly rungs: Float64Array;
  /** One for each rung, all above 0. A per-request draw is in proportion to them. */
  readonly weights: Float64Array;
  /** A draw multiplies each weight by exp(-tilt * padding). */
  readonly tilt: number;
  /** prp: no scheme within the limit leaks this many bits less. */
  readonly optimalityGap?: number;
  /** d-alpaca: every multiple of this is a rung, listed or not. Store it with the rest. */
  readonly step?: number;
  /** `maxGuess`: the sizes of the files that every page loads. They say nothing about the page, and get no padding. */
  readonly spared?: readonly number[];
}

/** A ladder always has a limit. Where the settings have none, it starts from this one. */
const LEAST_OWN_FACTOR = 2;

/** `like` is the settings, or another ladder that was solved for them. */
export function ladderOf(
  like: Settings & GridLimit,
  rungs: Float64Array,
  weights: Float64Array = new Float64Array(rungs.length).fill(1),
  tilt = 0,
): Ladder {
  const { algorithm, slack, gridFactor = gridFactorOf(like) } = like;
  const maxFactor = hasFactorLimit(like) ? like.maxFactor : LEAST_OWN_FACTOR;
  const grid = gridFactor !== undefined && { gridFactor };
  return { algorithm, mode: modeOf(algorithm), maxFactor, slack, ...grid, rungs, weights, tilt };
}

/** The scheme in use before any is solved: with no rungs, sizes fall to the grid. */
export function emptyLadder(settings: Settings): Ladder {
  return ladderOf(settings, new Float64Array(0));
}

/** The size to send an object of `size` bytes at. `random` gives numbers in [0, 1). */
export function paddedSize(ladder: Ladder, size: number, random: () => number = secureRandom): number {
  checkSize(size);
  if (ladder.mode === 'per-request') {
    const [first, end] = windowOf(ladder, size);
    if (end - first > 1) return ladder.rungs[weightTreeOf(ladder).pick(first, end, random())];
  }
  return leastPaddedSize(ladder, size);
}

/** Every size that `paddedSize` may give, ascending, with its probability. */
export function distributionOf(ladder: Ladder, size: number): { paddedSize: number; probability: number }[] {
  checkSize(size);
  const { sizes, probabilities } = outcomesOf(ladder, size);
  return Array.from(sizes, (paddedSize, index) => ({ paddedSize, probability: probabilities[index] })).filter(
    ({ probability }) => probability > 0,
  );
}

/** Whether a rung lies in the window of `size`. Where none does, the grid pads it. */
export function hasRungFor(ladder: Ladder, size: number): boolean {
  return nextRung(ladder, size) !== undefined || ladder.spared?.includes(size) === true;
}

/** `distributionOf` as columns, since a window may hold a great many rungs. */
export function outcomesOf(ladder: Ladder, size: number): { sizes: Float64Array; probabilities: Float64Array } {
  const [first, end] = windowOf(ladder, size);
  if (ladder.mode === 'per-object' || first === end) {
    return { sizes: Float64Array.of(leastPaddedSize(ladder, size)), probabilities: Float64Array.of(1) };
  }
  const sizes = ladder.rungs.subarray(first, end);
  const probabilities = ladder.weights.slice(first, end);
  if (ladder.tilt > 0) {
    for (let at = 1; at < sizes.length; at++) probabilities[at] *= Math.exp(-ladder.tilt * (sizes[at] - sizes[0]));
  }
  const total = sum(probabilities);
  for (let at = 0; at < sizes.length; at++) probabilities[at] /= total;
  return { sizes, probabilities };
}

/** The rungs in the window of `size`: the index of the first, and the index past the last. */
export function windowOf(ladder: Ladder, size: number): [first: number, end: number] {
  return [countBelow(ladder.rungs, size), countBelow(ladder.rungs, limitOf(ladder, size) + 1)];
}

/** The only padded size of a per-object ladder, and the smallest of a per-request one. */
export function leastPaddedSize(ladder: Ladder, size: number): number {
  return ladder.spared?.includes(size) ? size : roundedUp(ladder, size);
}

const roundedUp = (ladder: Ladder, size: number): number => nextRung(ladder, size) ?? gridSize(ladder, size);

/**
 * The least true size that can be given `padded`, by a rung or by the grid. So `padded` less this is the most
 * padding that a response of that size can hold. Of a size that the ladder never gives, it is that size itself.
 */
export function smallestSizeFor(ladder: Ladder, padded: number): number {
  checkSize(padded);
  const isDrawn = ladder.mode === 'per-request' && ladder.rungs[countBelow(ladder.rungs, padded)] === padded;
  // Neither falls as the size grows, so bisection finds the first size that reaches `padded`.
  const reach = isDrawn ? limitOf : roundedUp;
  let low = 0;
  let high = padded;
  while (low < high) {
    const middle = low + Math.floor((high - low) / 2);
    if (reach(ladder, middle) < padded) low = middle + 1;
    else high = middle;
  }
  return isDrawn || roundedUp(ladder, low) === padded ? low : padded;
}

function nextRung(ladder: Ladder, size: number): number | undefined {
  if (ladder.algorithm === 'padme') return padmeSize(size);
  const { rungs, step } = ladder;
  let rung = Infinity;
  if (step !== undefined) rung = roundUp(size, step);
  else if (size <= rungs[rungs.length - 1]) rung = rungs[countBelow(rungs, size)];
  return rung <= limitOf(ladder, size) ? rung : undefined;
}
