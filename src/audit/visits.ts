import type { Catalog } from '../catalog/catalog.js';
import { figuresOf } from '../plan/verdict.js';
import { judgeVisits, visitVerdictOf, type VisitRemedy, type VisitVerdict } from '../plan/visit-verdict.js';
import { countBelow } from '../scheme/arrays.js';
import { measure } from '../scheme/measures/leakage.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable } from '../scheme/table.js';
import { measuredVisitFigures, type LadderInUse } from '../visits/figures/visit-figures.js';
import type { SiteFile, SiteMap } from '../visits/site/site-map.js';
import { headerText } from '../wire/heads/head.js';
import type { Leakage } from './client-report.js';
import { isFronted, isInRecords } from './findings/bare.js';
import { blamesFront } from './findings/findings.js';
import { sentSizeOf } from './reference.js';
import { isMeasured, varies, type Watched } from './watched.js';

const COVER_COOKIE = /(?:^|, )sv_cover=/;

/** What an observer sees of each file, with the noise of delivery set aside. */
function lengthsSeen(objects: readonly Watched[], padded: boolean): (file: SiteFile) => number {
  const noisy = objects.some(varies);
  const lengthOf = (object: Watched): number => {
    const [first] = object.sightings;
    if (noisy && !isInRecords(object, first)) return first.body;
    return object.sightings.reduce((least, { length }) => Math.min(least, length), Infinity);
  };
  const byKey = new Map(objects.map((object) => [object.key, lengthOf(object)]));
  const bySize = objects.toSorted((one, other) => sentSizeOf(one) - sentSizeOf(other));
  const sizes = bySize.map(sentSizeOf);
  // A file outside the sample is taken to be padded as the next larger one inside it.
  return ({ key, size }) => byKey.get(key) ?? ((padded && byKey.get(bySize[countBelow(sizes, size)]?.key)) || size);
}

/** The scheme and flags that `plan` would name, starting from the limits that the audit was given. */
function remedyFor(
  map: SiteMap,
  { keys, sizes, gzipSizes = sizes, weights }: Catalog,
  { bestSettings: settings, verdict }: Leakage,
  deployed: Pick<LadderInUse, 'coverRequests' | 'behindFront'>,
): VisitRemedy | undefined {
  const catalog = { keys, sizes: gzipSizes, weights };
  const table = sizeTable(catalog);
  const ladder = solveTable(table, settings);
  const planned = visitVerdictOf(map, { catalog, ladder, settings, ...deployed }, verdict, { table });
  if (planned.poor) return planned.remedy;
  const { coverRequests, inlineImages, guessProbability } = planned;
  return { settings, coverRequests, inlineImages, ...figuresOf({ ...measure(table, ladder), guessProbability }) };
}

/** What visits give away, from the lengths that were seen for each page and for the files that it loads. */
export function visitsSeen(map: SiteMap, catalog: Catalog, all: readonly Watched[], leakage: Leakage): VisitVerdict {
  const objects = all.filter(isMeasured);
  const firsts = objects.map(({ sightings }) => sightings[0]);
  const coverRequests = firsts.every(({ headers }) => COVER_COOKIE.test(headerText(headers['set-cookie'])));
  const behindFront = firsts.some(isFronted);
  const padded = !leakage.findings.some(({ cause }) => cause === 'not-padded' || cause === 'padding-stripped');
  const figures = measuredVisitFigures(map, { lengthOf: lengthsSeen(objects, padded), coverRequests });
  const visits = judgeVisits(behindFront ? { ...figures, withFlags: [], recommended: undefined } : figures, map);
  if (!visits.poor || leakage.findings.some(blamesFront)) return visits;
  return { ...visits, remedy: remedyFor(map, catalog, leakage, { coverRequests, behindFront }) };
}
