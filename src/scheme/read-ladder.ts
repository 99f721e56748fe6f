import type { Ladder } from './ladder.js';
import { ALGORITHM_NAMES, modeOf } from './settings.js';

const checked = new WeakMap<object, Ladder>();

function refuse(cause: string): never {
  throw new RangeError(`Expected a ladder, as solve() returns it: ${cause}`);
}

/** JSON writes a typed array as an object whose keys are the indexes. */
function columnOf(name: string, given: unknown): Float64Array {
  if (given instanceof Float64Array) return given;
  if (typeof given !== 'object' || given === null) refuse(`it has no ${name}`);
  const isList =
    Array.isArray(given) || ArrayBuffer.isView(given) || Object.prototype.toString.call(given) === '[object Object]';
  const entries = Object.entries(given);
  if (!isList || entries.some(([key, value], index) => key !== String(index) || typeof value !== 'number'))
    refuse(`${name} must be a list of numbers`);
  return Float64Array.from(entries, ([, value]) => value as number);
}

function checkNumbers({ maxFactor, slack, tilt, gridFactor = 1, step = 1 }: Ladder): void {
  const isFrom = (least: number, value: number): boolean => Number.isFinite(value) && value >= least;
  if (!isFrom(1, maxFactor) || !isFrom(1, gridFactor)) refuse('maxFactor and gridFactor must be 1 or more');
  if (!isFrom(0, tilt)) refuse('tilt must be 0 or more');
  if (!Number.isSafeInteger(slack) || slack < 0) refuse('slack must be a whole number, 0 or more');
  if (!Number.isSafeInteger(step) || step < 1) refuse('step must be a whole number, 1 or more');
}

function check(given: Ladder): Ladder {
  const { algorithm, mode } = given;
  if (!ALGORITHM_NAMES.includes(algorithm)) refuse(`algorithm must be one of ${ALGORITHM_NAMES.join(', ')}`);
  if (mode !== modeOf(algorithm)) refuse(`the mode of ${algorithm} must be ${modeOf(algorithm)}`);
  checkNumbers(given);
  const [rungs, weights] = [columnOf('rungs', given.rungs), columnOf('weights', given.weights)];
  if (!rungs.every((rung, index) => Number.isSafeInteger(rung) && rung > (index > 0 ? rungs[index - 1] : -1)))
    refuse('rungs must be whole numbers in ascending order');
  if (weights.length !== rungs.length || !weights.every((weight) => Number.isFinite(weight) && weight >= 0))
    refuse('each rung needs a weight, 0 or more');
  return rungs === given.rungs && weights === given.weights ? given : { ...given, rungs, weights };
}

/** Checks a ladder that a program hands us, which may have been through JSON. Throws a RangeError for anything else. */
export function readLadder(given: unknown): Ladder {
  if (typeof given === 'string') refuse('this is text, which JSON.parse must read first');
  if (typeof given !== 'object' || given === null) refuse(`got ${String(given)}`);
  let ladder = checked.get(given);
  if (!ladder) checked.set(given, (ladder = check(given as Ladder)));
  return ladder;
}
