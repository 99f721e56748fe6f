import type { Catalog } from '../../catalog/catalog.js';
import { leastPaddedSize, type Ladder } from '../../scheme/ladder.js';
import type { Settings } from '../../scheme/settings.js';
import { solveTable } from '../../scheme/solve.js';
import { sizeTable } from '../../scheme/table.js';
import type { SiteFile, SiteMap } from '../site/site-map.js';
import { guessDrawn } from './drawn-guessing.js';
import { groupsOf, guessFixed, traceOf, type Guessing, type Suspect } from './guessing.js';

/** The lengths that the cookie of `--cover-requests` takes: more than the paths of a site differ by. */
export const COVER_LENGTHS = 256;
const EXPOSED_COUNT = 20;
/** A flag that names fewer pages by less than this is not worth its cost. */
const WORTHWHILE_GAIN = 0.02;

/**
 * What singles a page out: a padded `size` that no other page has; the `own-files` that it loads; its
 * `request-length`; or, among pages that look alike, only its `popularity` or how few they are (`small-crowd`).
 */
export type ExposureReason = 'size' | 'own-files' | 'request-length' | 'popularity' | 'small-crowd';

export interface ExposedPage {
  readonly key: string;
  /** Its share of all visits. */
  readonly share: number;
  readonly certainty: number;
  /** The requests of a visit, its own included. */
  readonly requests: number;
  readonly reason: ExposureReason;
}

export interface VisitFlags {
  readonly coverRequests: boolean;
  readonly inlineImages: boolean;
}

export type FlagOutcome = VisitFlags & { readonly guessProbability: number };

/** Plain data. The flags are those that `guessProbability` is for. */
export interface VisitFigures extends FlagOutcome {
  readonly pages: number;
  readonly sharedFiles: number;
  /** With no padding and neither flag. */
  readonly unpaddedGuessProbability: number;
  /** The most exposed first. */
  readonly exposed: ExposedPage[];
  /** The figure with each flag that is off turned on, and with both. */
  readonly withFlags: FlagOutcome[];
  /** The fewest flags that come near the best of those. Unset where none helps. */
  readonly recommended?: FlagOutcome;
}

/** Popularity by key. A page that it lacks is never visited, and with no weight at all, all pages count alike. */
type Popularity = Pick<Catalog, 'keys' | 'weights'>;

export interface LadderInUse {
  /** The objects that the ladder was solved on, at the sizes that gzip clients are sent. */
  readonly catalog: Pick<Catalog, 'keys' | 'sizes' | 'weights'>;
  readonly ladder: Ladder;
  /** What solves the ladder anew, for the gain from inlining. Without them, that is not worked out. */
  readonly settings?: Settings;
  readonly coverRequests: boolean;
  /** Behind a front that ends TLS, requests cannot be covered. */
  readonly behindFront?: boolean;
}

function sharesOf({ pages }: SiteMap, popularity: Popularity | undefined): number[] {
  const weights = new Map(pages.map(({ key }) => [key, 0]));
  popularity?.keys.forEach((key, index) => weights.has(key) && weights.set(key, popularity.weights[index]));
  const total = [...weights.values()].reduce((sum, weight) => sum + weight, 0);
  return pages.map(({ key }) => (total > 0 ? weights.get(key)! / total : 1 / pages.length));
}

function suspectsOf(map: SiteMap, shares: number[], inlined: boolean, seenAs: (file: SiteFile) => number): Suspect[] {
  return map.pages.map((page, index) => {
    const { size, loads } = inlined ? page.inlined : page.apart;
    const sizes = [{ key: page.key, size }, ...loads].map(seenAs);
    return { share: shares[index], requestLength: page.requestLength, sizes };
  });
}

const trueSize = ({ size }: SiteFile): number => size;
const spreadOf = (coverRequests: boolean): number => (coverRequests ? COVER_LENGTHS : 1);

function exposedPages(map: SiteMap, seen: Suspect[], { certainties }: Guessing, covered: boolean): ExposedPage[] {
  const crowdsBy = (nameOf: (suspect: Suspect) => string | number): Map<Suspect, number> =>
    new Map(groupsOf(seen, nameOf).flatMap((crowd) => crowd.map((suspect) => [suspect, crowd.length])));
  const bySize = crowdsBy(({ sizes }) => sizes[0]);
  const byTrace = crowdsBy(traceOf);
  const byAll = covered ? byTrace : crowdsBy((suspect) => `${suspect.requestLength} ${traceOf(suspect)}`);
  const reasonOf = (suspect: Suspect, certainty: number): ExposureReason => {
    const [sized, traced, crowd] = [bySize, byTrace, byAll].map((crowds) => crowds.get(suspect)!);
    if (sized === 1) return 'size';
    if (crowd > 1 && certainty > 1.5 / crowd) return 'popularity';
    if (traced < sized && traced === crowd && (crowd === 1 || suspect.sizes.length > 1)) return 'own-files';
    return 2 * crowd <= traced ? 'request-length' : 'small-crowd';
  };
  return [...seen.keys()]
    .filter((index) => certainties[index] > 0)
    .sort((a, b) => Math.round(1e6 * (certainties[b] - certainties[a])) || seen[b].share - seen[a].share)
    .slice(0, EXPOSED_COUNT)
    .map((index) => ({
      key: map.pages[index].key,
      share: seen[index].share,
      certainty: Math.min(1, certainties[index]),
      requests: seen[index].sizes.length,
      reason: reasonOf(seen[index], certainties[index]),
    }));
}

function figuresOf(
  map: SiteMap,
  shares: number[],
  seen: Suspect[],
  guessing: Guessing,
  coverRequests: boolean,
  withFlags: FlagOutcome[],
): VisitFigures {
  const { guessProbability } = guessing;
  const least = Math.min(guessProbability, ...withFlags.map((outcome) => outcome.guessProbability));
  const nearBest = (figure: number): boolean => figure < least + WORTHWHILE_GAIN;
  return {
    pages: map.pages.length,
    sharedFiles: map.sharedFiles,
    unpaddedGuessProbability: guessFixed(suspectsOf(map, shares, false, trueSize), 1).guessProbability,
    guessProbability,
    coverRequests,
    inlineImages: map.inlined,
    exposed: exposedPages(map, seen, guessing, coverRequests),
    withFlags,
    recommended: nearBest(guessProbability) ? undefined : withFlags.find((each) => nearBest(each.guessProbability)),
  };
}

function solveInlined(map: SiteMap, { keys, sizes, weights }: LadderInUse['catalog'], settings: Settings): Ladder {
  const inlined = new Map(map.pages.map((page) => [page.key, page.inlined.size]));
  const absorbed = new Set(map.absorbed);
  const kept = [...keys.keys()].filter((index) => !absorbed.has(keys[index]));
  const objects = {
    sizes: kept.map((index) => inlined.get(keys[index]) ?? sizes[index]),
    weights: kept.map((index) => weights[index]),
  };
  return solveTable(sizeTable(objects), settings);
}

/** What visits give away under a ladder, and what each flag would gain. */
export function visitFigures(map: SiteMap, inUse: LadderInUse): VisitFigures {
  const { catalog, ladder, settings, coverRequests } = inUse;
  const shares = sharesOf(map, catalog);
  const padded = (by: Ladder, inlined: boolean): Suspect[] =>
    suspectsOf(map, shares, inlined, ({ size }) => leastPaddedSize(by, size));
  const guess = (by: Ladder, inlined: boolean, covered: boolean): Guessing =>
    by.mode === 'per-object'
      ? guessFixed(padded(by, inlined), spreadOf(covered))
      : guessDrawn(suspectsOf(map, shares, inlined, trueSize), spreadOf(covered), by);

  const withFlags: FlagOutcome[] = [];
  const tryFlags = (by: Ladder, inlineImages: boolean, covered: boolean): void => {
    const { guessProbability } = guess(by, inlineImages, covered);
    withFlags.push({ coverRequests: covered, inlineImages, guessProbability });
  };
  const mayCover = !coverRequests && !inUse.behindFront;
  if (mayCover) tryFlags(ladder, map.inlined, true);
  if (settings && !map.inlined && map.pages.some(({ apart, inlined }) => inlined.size !== apart.size)) {
    const inlinedLadder = solveInlined(map, catalog, settings);
    tryFlags(inlinedLadder, true, coverRequests);
    if (mayCover) tryFlags(inlinedLadder, true, true);
  }
  const guessing = guess(ladder, map.inlined, coverRequests);
  return figuresOf(map, shares, padded(ladder, map.inlined), guessing, coverRequests, withFlags);
}

export interface Measurements {
  /** What an observer saw of a file on the wire, or would see of one that was not measured. */
  readonly lengthOf: (file: SiteFile) => number;
  readonly coverRequests: boolean;
  readonly popularity?: Popularity;
}

/** The same figures for a deployment whose ladder is not known. Only the gain from covering can be worked out. */
export function measuredVisitFigures(
  map: SiteMap,
  { lengthOf, coverRequests, popularity }: Measurements,
): VisitFigures {
  const shares = sharesOf(map, popularity);
  const seen = suspectsOf(map, shares, map.inlined, lengthOf);
  const { guessProbability } = guessFixed(seen, COVER_LENGTHS);
  const withFlags = coverRequests ? [] : [{ coverRequests: true, inlineImages: map.inlined, guessProbability }];
  return figuresOf(map, shares, seen, guessFixed(seen, spreadOf(coverRequests)), coverRequests, withFlags);
}
