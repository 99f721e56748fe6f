import type { ScenarioName } from '../observation.js';
import type { Observer } from '../observer.js';
import { ROUNDING, WORTHWHILE_GAIN } from '../protection.js';
import type { Sending } from '../sending.js';

/** A figure that a search holds down. `video-part` still matters where the titles' lengths give all of `video` away. */
export type Measure = ScenarioName | 'video-part';

/** The most that each figure may be. */
export type Bounds = ReadonlyMap<Measure, number>;

export const measuresOf = ({ scenarios }: Observer): Measure[] =>
  scenarios.flatMap((name) => (name === 'video' ? [name, 'video-part' as const] : [name]));

export const figureOf = (observer: Observer, measure: Measure, sending: Sending): number =>
  measure === 'video-part' ? observer.partGuessProbability(sending) : observer.guessProbability(measure, sending);

/** The goal where it can be reached, and otherwise a little above the least that can. */
export const boundFor = (floor: number, maxGuess: number): number =>
  (floor <= maxGuess + ROUNDING ? maxGuess : floor + WORTHWHILE_GAIN) + ROUNDING;

/** Each figure has its own bound, so one that no padding can lower does not excuse the others. */
export const boundsFor = (floors: Bounds, maxGuess: number): Bounds =>
  new Map(Array.from(floors, ([measure, floor]) => [measure, boundFor(floor, maxGuess)]));

export const keepsBounds = (bounds: Bounds, figure: (measure: Measure) => number): boolean =>
  [...bounds].every(([measure, bound]) => bound >= 1 || figure(measure) <= bound);
