import type { Catalog } from '../catalog/catalog.js';
import { isGood } from '../observer/protection.js';
import { sum } from '../scheme/arrays.js';
import { blindGuess, measure } from '../scheme/measures/leakage.js';
import { resolveSettings, type Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import type { SizeTable } from '../scheme/table.js';
import { type LadderInUse, type VisitFigures, visitFigures, type VisitFlags } from '../visits/figures/visit-figures.js';
import type { SiteMap } from '../visits/site/site-map.js';
import { figuresOf, isPoor, type Remedy, type Verdict } from './verdict.js';
import type { WholeCost } from './whole-cost.js';

/** Its `guessProbability` is that of visits. */
export type VisitRemedy = Remedy & VisitFlags;

/** Whether the readers of a website are protected. Plain data. */
export interface VisitVerdict extends VisitFigures {
  /** By naming the most popular page. */
  readonly blindGuessProbability: number;
  readonly poor: boolean;
  /** Where protection is poor: flags, and if need be another scheme, under which neither visits nor objects are. */
  readonly remedy?: VisitRemedy;
}

/** Tried in turn where the flags alone are not enough. */
const REMEDY_BUDGETS = [0.05, 0.1, 0.2, 0.5];
const CROWD_GROWTHS = [2, 4, 8, 16];

const arePoor = (guessProbability: number, blind: number): boolean =>
  isPoor({ guessProbability, namedShare: 0 }, blind);

/** Judges figures that were computed or measured. It finds no remedy. */
export function judgeVisits(
  figures: VisitFigures,
  map: SiteMap,
  popularity?: Pick<Catalog, 'keys' | 'weights'>,
): VisitVerdict {
  const pages = new Set(map.pages.map(({ key }) => key));
  const weights = popularity?.weights.filter((_, index) => pages.has(popularity.keys[index])) ?? new Float64Array();
  const top = weights.reduce((most, weight) => Math.max(most, weight), 0);
  const blindGuessProbability = top > 0 ? top / sum(weights) : 1 / pages.size;
  return { ...figures, blindGuessProbability, poor: arePoor(figures.guessProbability, blindGuessProbability) };
}

/** An operator who has promised a crowd is offered only larger ones. */
function remediesToTry(settings: Settings, objects: Verdict, count: number): Settings[] {
  const known = objects.poor ? objects.remedies.map((remedy) => remedy.settings) : [settings];
  const crowd = known.at(-1)?.crowd;
  const budgets = crowd === undefined ? REMEDY_BUDGETS.filter((budget) => budget > (settings.budget ?? 0)) : [];
  const crowds = new Set(CROWD_GROWTHS.map((growth) => Math.min(growth * (crowd ?? 2), count)));
  const stronger = [...budgets.map((budget) => ({ budget })), ...Array.from(crowds, (size) => ({ crowd: size }))];
  return [...known, ...stronger.map(resolveSettings)];
}

/** `objects` is the verdict on single responses under the same ladder, and `table` that of the catalog. */
export function visitVerdictOf(
  map: SiteMap,
  inUse: LadderInUse & { readonly settings: Settings },
  objects: Verdict,
  { table, wholeCost }: { readonly table: SizeTable; readonly wholeCost?: WholeCost },
): VisitVerdict {
  const verdict = judgeVisits(visitFigures(map, inUse), map, inUse.catalog);
  if (!verdict.poor) return verdict;
  let fair: VisitRemedy | undefined;
  for (const settings of remediesToTry(inUse.settings, objects, table.ranks.length)) {
    const isInUse = settings === inUse.settings;
    const ladder = isInUse ? inUse.ladder : solveTable(table, settings);
    const measures = measure(table, ladder);
    if (isPoor(measures, blindGuess(table))) continue;
    const figures = isInUse ? verdict : visitFigures(map, { ...inUse, ladder, settings });
    const { guessProbability, coverRequests, inlineImages } = figures.recommended ?? figures;
    if (arePoor(guessProbability, verdict.blindGuessProbability)) continue;
    // A flag that is turned on changes the heads, so the whole cost is no longer known.
    const wholeMultiplier = figures.recommended ? undefined : wholeCost?.(ladder);
    const remedy = {
      settings,
      coverRequests,
      inlineImages,
      ...figuresOf({ ...measures, guessProbability, wholeMultiplier }),
    };
    if (isGood({ guessProbability, namedShare: 0 }, verdict.blindGuessProbability)) return { ...verdict, remedy };
    fair ??= remedy;
    // Each further crowd is twice the size, which is dear for a margin.
    if (settings.crowd !== undefined) break;
  }
  return { ...verdict, remedy: fair };
}
