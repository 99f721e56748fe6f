import { FILLER_NAME } from '../wire/heads/head.js';
import { GZIP_FRAME_BYTES } from '../wire/length.js';
import type { Sighting } from './observer.js';
import { sentSizeOf } from './reference.js';
import { lengthOf, type Watched } from './watched.js';
import { groupBy } from './tallies.js';

export function hasBareBody(object: Watched, { body }: Sighting): boolean {
  return body <= sentSizeOf(object);
}

export function hasFiller({ headers }: Sighting): boolean {
  return FILLER_NAME in headers || `${FILLER_NAME}x` in headers;
}

/** The objects that arrived with no padding, in the body or in the head. */
export function bareObjects(objects: readonly Watched[]): Watched[] {
  const shortestHead = objects.reduce((least, { sightings }) => Math.min(least, sightings[0].head), Infinity);
  const byLength = groupBy(objects, ({ sightings }) => lengthOf(sightings[0]));
  return objects.filter((object) =>
    object.sightings.some((sighting) => {
      if (!hasBareBody(object, sighting)) return false;
      if (!hasFiller(sighting)) return true;
      // A head that carries padding is longer than the rest, or makes up the difference to another object.
      const hides = byLength.get(lengthOf(sighting))?.some((other) => sentSizeOf(other) !== sentSizeOf(object));
      return !hides && sighting.head < shortestHead + GZIP_FRAME_BYTES;
    }),
  );
}
