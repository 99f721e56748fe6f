import { sumOf } from '../observer/measured/tallies.js';
import type { ReaderCost } from '../observer/observation.js';
import { filesOf, type Approach } from '../observer/scenarios/pages.js';
import type { SiteFile, SiteMap } from '../observer/site.js';
import { bareResponseBytes } from '../wire/cost.js';
import type { Leakage } from './client-report.js';
import { sentSizeOf } from './reference.js';
import { isMeasured, type Watched } from './watched.js';

/** What crossed the wire, over what a file server would send for the same files. `site` adds the cost of visits. */
export function costSeen(
  { bandwidthMultiplier: multiplier, wireMultiplier: wholeMultiplier }: Leakage,
  objects: readonly Watched[],
  site: SiteMap | undefined,
  { tls, covered }: { tls: boolean; covered: boolean },
): ReaderCost {
  const overFiles = { multiplier, wholeMultiplier, causes: [] };
  if (!site) return overFiles;
  const byKey = new Map(objects.filter(isMeasured).map((object) => [object.key, object]));
  const bare = ({ key, size }: SiteFile): number => {
    const object = byKey.get(key);
    const { 'content-type': type = '', 'content-encoding': coding } = object?.sightings[0].headers ?? {};
    return bareResponseBytes({ headLength: 0, tls }, object ? sentSizeOf(object) : size, type, coding !== undefined);
  };
  const sent = (file: SiteFile): number => {
    const sightings = byKey.get(file.key)?.sightings;
    // A file outside the sample grows as those inside it do.
    return sightings ? sumOf(sightings, ({ bytes }) => bytes) / sightings.length : multiplier * bare(file);
  };
  const total = (approach: Approach, bytesOf: typeof bare): number =>
    sumOf(site.pages, (page) => sumOf(filesOf(site, page, approach), bytesOf));
  return {
    ...overFiles,
    arrivalMultiplier: total('arrival', sent) / total('arrival', bare),
    pageMultiplier: total(covered ? 'covered' : 'next', sent) / total('next', bare),
  };
}
