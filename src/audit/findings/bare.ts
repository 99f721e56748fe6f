import { headerText } from '../../http/headers.js';
import { FILLER_NAME } from '../../wire/heads/head.js';
import { LONGER_FILLER_NAME } from '../../wire/heads/hpack.js';
import { GZIP_FRAME_BYTES } from '../../wire/length.js';
import type { Sighting } from '../watch/observer.js';
import { sentSizeIn, sentSizeOf } from '../reference.js';
import type { Watched } from '../watched.js';
import { groupBy } from '../../observer/measured/tallies.js';

export function hasBareBody(object: Watched, sighting: Sighting): boolean {
  return sighting.body <= sentSizeIn(object, sighting);
}

/** Whether sizeveil is in the cdn position: only there does the filler hold other letters than X. */
export function isFronted({ headers }: Sighting): boolean {
  return /[^X]/.test(headerText(headers[FILLER_NAME]));
}

/** Any padding that it has is in its TLS records, as with the tls carrier. */
export function isInRecords(object: Watched, sighting: Sighting): boolean {
  return sighting.padsRecords && hasBareBody(object, sighting) && !isFronted(sighting);
}

export function hasFiller({ headers }: Sighting): boolean {
  return FILLER_NAME in headers || LONGER_FILLER_NAME in headers;
}

/** The objects that arrived with no padding, in the body, the head or the records. */
export function bareObjects(objects: readonly Watched[]): Watched[] {
  const shortestHead = objects.reduce((least, { sightings }) => Math.min(least, sightings[0].head), Infinity);
  const byLength = groupBy(objects, ({ sightings }) => sightings[0].length);
  return objects.filter((object) =>
    object.sightings.some((sighting) => {
      if (!hasBareBody(object, sighting) || isInRecords(object, sighting)) return false;
      if (!hasFiller(sighting)) return true;
      // A head that carries padding is longer than the rest, or makes up the difference to another object.
      const hides = byLength.get(sighting.length)?.some((other) => sentSizeOf(other) !== sentSizeOf(object));
      return !hides && sighting.head < shortestHead + GZIP_FRAME_BYTES;
    }),
  );
}
