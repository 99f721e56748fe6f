import { mediaTypeOf } from '../../http/headers.js';
import { hasFiller } from '../findings/bare.js';
import { groupBy } from '../../observer/measured/tallies.js';
import type { Watched } from '../watched.js';
import type { Observer } from './observer.js';

/** A CDN caches by type, so one object of each is tried, up to so many. */
const MAX_PROBES = 8;
/** Shorter than any wrapper. */
const RANGE = 'bytes=0-9';

function isWrapped({ sightings: [first] }: Watched): boolean {
  return first?.headers['content-encoding'] !== undefined && hasFiller(first);
}

/** Asks for a range of objects that came wrapped. sizeveil ignores it, but a cache may cut it from its copy. */
export async function findSlicedWrapper(observer: Observer, objects: readonly Watched[]): Promise<Watched | undefined> {
  const byType = groupBy(objects.filter(isWrapped), ({ sightings }) =>
    mediaTypeOf(sightings[0].headers['content-type']),
  );
  for (const [object] of [...byType.values()].slice(0, MAX_PROBES)) {
    const reply = await observer.ask(object.sightings[0].target, { range: RANGE }).catch(() => undefined);
    if (reply?.status === 206 && reply.headers['content-encoding'] !== undefined) return object;
  }
  return undefined;
}
