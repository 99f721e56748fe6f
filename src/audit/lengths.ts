import type { SiteFile } from '../observer/site.js';
import { countBelow } from '../scheme/arrays.js';
import { isInRecords } from './findings/bare.js';
import type { Finding } from './findings/findings.js';
import { sentSizeOf } from './reference.js';
import { isMeasured, varies, type Watched } from './watched.js';

const BARE_CAUSES: readonly Finding['cause'][] = ['not-padded', 'padding-stripped', 'no-carrier'];

/**
 * What an observer sees of each file, with the noise of delivery set aside. Where that is not known, the observer gets
 * the benefit: a file whose length varies is always seen at its shortest.
 */
export function lengthsSeen(
  surveyed: readonly Watched[],
  findings: readonly Finding[],
): (file: Pick<SiteFile, 'key' | 'size'>) => number {
  const objects = surveyed.filter(isMeasured).sort((one, other) => sentSizeOf(one) - sentSizeOf(other));
  const areHeadsNoise = objects.some(varies) && !findings.some(({ cause }) => cause === 'heads-differ');
  const lengths = objects.map((object) =>
    object.sightings.reduce(
      (least, seen) => Math.min(least, areHeadsNoise && !isInRecords(object, seen) ? seen.body : seen.length),
      Infinity,
    ),
  );
  const byKey = new Map(objects.map(({ key }, at) => [key, lengths[at]]));
  const sizes = objects.map(sentSizeOf);
  const isPadded = !findings.some(({ cause }) => BARE_CAUSES.includes(cause));

  // Only differences count, so a negative number stands for a length that no sampled file has.
  const outsideSample = (size: number): number => {
    const above = countBelow(sizes, size);
    if (sizes[above] === size) return lengths[above];
    if (!isPadded || above === 0 || above === sizes.length) return -1 - size;
    // Between two files that look different there may be a padded size that the sample missed.
    return lengths[above - 1] === lengths[above] ? lengths[above] : -1 - sizes[above];
  };
  return ({ key, size }) => byKey.get(key) ?? outsideSample(size);
}
