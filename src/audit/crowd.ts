import { groupBy } from '../observer/measured/tallies.js';
import { outcomeOf, type Watched } from './watched.js';
import type { Estimate } from '../observer/measured/estimate.js';

const LISTED_OBJECTS = 20;

export interface CrowdSeen {
  /** The fewest objects that looked alike. */
  readonly smallest: number;
  /** How many are in a smaller crowd than was promised. */
  readonly shortObjects: number;
  /** The first of those, the loneliest first. */
  readonly short: readonly { readonly key: string; readonly crowd: number }[];
}

/** An object's crowd is every object that was seen to look as it did on some fetch. */
export function crowdSeen(objects: readonly Watched[], { lookOf }: Estimate, promised: number): CrowdSeen {
  const looksOf = objects.map(({ sightings }) => [...new Set(sightings.map((seen) => lookOf(outcomeOf(seen))))].sort());
  const owners = groupBy(
    looksOf.flatMap((looks, object) => looks.map((look) => ({ look, object }))),
    ({ look }) => look,
  );
  const sizes = new Map<string, number>();
  const crowds = looksOf.map((looks, at) => {
    const name = looks.join('\n');
    if (!sizes.has(name)) {
      sizes.set(name, new Set(looks.flatMap((look) => owners.get(look)!.map(({ object }) => object))).size);
    }
    return { key: objects[at].key, crowd: sizes.get(name)! };
  });
  crowds.sort((one, other) => one.crowd - other.crowd);
  const short = crowds.filter(({ crowd }) => crowd < promised);
  return { smallest: crowds[0].crowd, shortObjects: short.length, short: short.slice(0, LISTED_OBJECTS) };
}
