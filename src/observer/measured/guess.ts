import { countBelow } from '../../scheme/arrays.js';
import { NAMING_CERTAINTY } from '../../scheme/measures/leakage.js';
import { groupBy, sumOf } from './tallies.js';
import type { Estimate, Evidence, Outcome } from './estimate.js';

/** The observer learns from all of so many parts of the fetches but one, and is tried on that one. */
const FOLDS = 8;

/** The likeliest object for a look, and how many times its own share a right guess is worth. */
interface Guess {
  readonly length: number;
  readonly object: number;
  readonly worth: number;
}

function learn(objects: readonly Evidence[], { lookOf, likeness }: Estimate, fold: number): Map<string, Guess> {
  const lessons = objects.flatMap(({ share, weight, outcomes }, object) => {
    const learned = outcomes.filter((_, fetch) => fetch % FOLDS !== fold);
    return Array.from(groupBy(learned, lookOf), ([look, alike]) => {
      const chance = alike.length / learned.length;
      const requests = (weight * alike.length) / learned.length;
      return { look, length: alike[0].length, object, chance, requests, mass: share * chance };
    });
  });
  const guessFor = (rivals: typeof lessons): Guess => {
    const share = sumOf(rivals, ({ requests }) => requests);
    const { object, chance } = rivals.reduce((best, next) => (next.mass > best.mass ? next : best));
    // Unsampled objects that look otherwise have looks of their own, in which the observer does as well as in this one.
    const unlike = (1 - likeness[object]) * (objects[object].weight - objects[object].share) * chance;
    return { length: rivals[0].length, object, worth: share / (share - unlike) };
  };
  const byLook = groupBy(lessons, ({ look }) => look);
  return new Map(Array.from(byLook, ([look, rivals]) => [look, guessFor(rivals)]));
}

function rightInFold(objects: readonly Evidence[], measured: Estimate, fold: number): number {
  const guesses = learn(objects, measured, fold);
  const byLength = [...guesses.values()].sort((one, other) => one.length - other.length);
  const lengths = byLength.map(({ length }) => length);
  const nearest = ({ length }: Outcome): Guess => {
    const above = Math.min(countBelow(lengths, length), lengths.length - 1);
    return byLength[above > 0 && length - lengths[above - 1] < lengths[above] - length ? above - 1 : above];
  };
  return sumOf(objects.entries(), ([at, { share, outcomes }]) => {
    const tried = outcomes.filter((_, fetch) => fetch % FOLDS === fold);
    const made = tried.map((outcome) => guesses.get(measured.lookOf(outcome)) ?? nearest(outcome));
    return (share * sumOf(made, ({ object, worth }) => (object === at ? worth : 0))) / outcomes.length;
  });
}

/** How well an observer names objects in fetches that it did not learn from, so that noise earns it nothing. */
export function guessesOf(
  objects: readonly Evidence[],
  measured: Estimate,
): { guessProbability: number; namedShare: number } {
  const total = sumOf(objects, ({ weight }) => weight);
  const right = sumOf(Array(FOLDS).keys(), (fold) => rightInFold(objects, measured, fold));
  const named = sumOf(objects.entries(), ([at, { weight }]) =>
    measured.exposure[at].certainty > NAMING_CERTAINTY ? weight : 0,
  );
  const guessProbability = Math.min(1, right / total);
  return { guessProbability, namedShare: Math.min(named / total, guessProbability) };
}
