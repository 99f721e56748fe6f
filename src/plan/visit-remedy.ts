import { isGood, isPoor } from '../observer/protection.js';
import { measure } from '../scheme/measures/leakage.js';
import { resolveSettings, type Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable } from '../scheme/table.js';
import { withMoreFlags, type Setup } from './variants.js';
import { figuresOf, type Verdict } from './verdict.js';
import { firstNearBest, flagOutcomeOf, pageObserver, type VisitRemedy } from './visit-verdict.js';
import type { WholeCost } from './whole-cost.js';

const BUDGETS = [0.05, 0.1, 0.2, 0.5];
/** An operator who has promised a crowd is offered only larger ones. */
export const CROWD_GROWTHS = [2, 4, 8, 16];

function settingsToTry(settings: Settings, verdict: Verdict, objects: number): Settings[] {
  const known = verdict.poor ? verdict.remedies.map((remedy) => remedy.settings) : [settings];
  const crowd = known.at(-1)?.crowd;
  const budgets = crowd === undefined ? BUDGETS.filter((budget) => budget > (settings.budget ?? 0)) : [];
  const crowds = CROWD_GROWTHS.map((growth) => Math.min(growth * (crowd ?? 2), objects));
  const stronger = [...budgets.map((budget) => ({ budget })), ...crowds.map((size) => ({ crowd: size }))];
  return [...known.filter(({ maxGuess }) => maxGuess === undefined), ...stronger.map(resolveSettings)];
}

/** For the JSON field `visits.remedy`: the first budget or crowd, with flags, that protects the next page well. */
export function visitRemedyFor(
  inUse: Setup,
  { settings: used, verdict, wholeCost }: { settings: Settings; verdict: Verdict; wholeCost?: WholeCost },
): VisitRemedy | undefined {
  const table = sizeTable(inUse.subject.catalog);
  const blind = pageObserver(inUse).blindGuess('next-page');
  let fair: VisitRemedy | undefined;
  for (const settings of settingsToTry(used, verdict, table.ranks.length)) {
    const ladder = solveTable(table, settings);
    const setup = { ...inUse, padding: { ladder } };
    const plain = flagOutcomeOf(setup);
    const others = withMoreFlags(setup, settings).map(flagOutcomeOf);
    const best = firstNearBest(plain.guessProbability, others, (other) => other.guessProbability) ?? plain;
    const { guessProbability } = best;
    if (isPoor({ guessProbability }, blind)) continue;
    // A flag that is turned on changes the heads, so the whole cost is no longer known.
    const wholeMultiplier = best === plain ? wholeCost?.(ladder) : undefined;
    const figures = figuresOf({ ...measure(table, ladder), guessProbability, wholeMultiplier });
    const remedy = { settings, ...best, ...figures };
    if (isGood({ guessProbability, namedShare: 0 }, blind)) return remedy;
    fair ??= remedy;
    // Each further crowd is twice the size, which is dear for a margin.
    if (settings.crowd !== undefined) break;
  }
  return fair;
}
