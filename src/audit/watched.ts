import { estimate, type Estimate, type Evidence, type Outcome } from '../observer/measured/estimate.js';
import { groupBy } from '../observer/measured/tallies.js';
import type { Sighting } from './watch/observer.js';
import type { SampledObject } from './sample.js';

/** One sighting to learn from and one to test on. */
export const MIN_SIGHTINGS = 2;

/** An object and what came of fetching it. */
export interface Watched extends SampledObject {
  readonly sightings: Sighting[];
  /** The cause of each fetch that failed. */
  readonly failures: string[];
}

type View = (sighting: Sighting, object: Watched) => Outcome;

export const isMeasured = ({ sightings }: Watched): boolean => sightings.length >= MIN_SIGHTINGS;

/** An object that nobody asks for adds nothing to the leakage. */
export const isRequested = (object: Watched): boolean => isMeasured(object) && object.weight > 0;

/** Over HTTP/2 a record may hold parts of several responses, so the total is what counts. */
export function outcomeOf({ protocol, length, bytes, records }: Sighting): Outcome {
  return { length, appearance: protocol === 'HTTP/2' ? `${bytes}` : `${bytes} ${records}` };
}

export function varies({ sightings }: Watched): boolean {
  return new Set(sightings.map((sighting) => outcomeOf(sighting).appearance)).size > 1;
}

export function evidenceOf(objects: readonly Watched[], view: View): Evidence[] {
  return objects.map((object) => ({ ...object, outcomes: object.sightings.map((seen) => view(seen, object)) }));
}

/** What is learned of the objects by someone who has this `view` of each response. */
export function leakageOf(objects: readonly Watched[], view: View): Estimate {
  return estimate(evidenceOf(objects, view));
}

/** Counts the objects or pages that share each value, the most common value first. */
export function tally(pairs: Iterable<readonly [key: string, value: string]>): [string, number, example: string][] {
  const groups = [...groupBy(pairs, ([, value]) => value)].sort(([, one], [, other]) => other.length - one.length);
  return groups.map(([value, alike]) => [value, alike.length, alike[0][0]]);
}
