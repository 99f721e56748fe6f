import { isGood, isPoor } from '../observer/protection.js';
import { blindGuess, measure, type Measures, unpaddedGuess, unpaddedNamedShare } from '../scheme/measures/leakage.js';
import { resolveSettings, type Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import type { SizeTable } from '../scheme/table.js';
import type { WholeCost } from './whole-cost.js';

/** What a scheme was computed or measured to do. */
export interface Protection extends Pick<Measures, 'guessProbability' | 'namedShare' | 'bandwidthMultiplier'> {
  /** All bytes of a response, heads and framing included, over those of the same server without padding. */
  readonly wholeMultiplier?: number;
}

/** Other settings that would protect well, and what they would do. */
export interface Remedy extends Protection {
  readonly settings: Settings;
}

/** Whether the operator is protected. Plain data. */
export interface Verdict extends Protection {
  readonly unpaddedGuessProbability: number;
  readonly unpaddedNamedShare: number;
  /** With no length to go by. No scheme does better. */
  readonly blindGuessProbability: number;
  readonly poor: boolean;
  /** The best first. None unless protection is poor. */
  readonly remedies: readonly Remedy[];
}

const REMEDY_BUDGETS = [0.05, 0.1, 0.2, 0.5, 1];
/** A crowd is a promise that anyone can state, so a budget is named only where it costs under this share of one. */
const MUCH_CHEAPER = 0.75;
/** The search for the smallest crowd stops within this share of it. */
const CROWD_PRECISION = 1 / 8;

/** The smallest crowd that protects well, and before it the least budget that does, if that is much cheaper. */
function remediesFor(table: SizeTable, wholeCost: WholeCost | undefined): Remedy[] {
  const blind = blindGuess(table);
  const attempt = (choice: Partial<Settings>): Remedy | undefined => {
    const settings = resolveSettings(choice);
    const ladder = solveTable(table, settings);
    const protection = { ...measure(table, ladder), wholeMultiplier: wholeCost?.(ladder) };
    return isGood(protection, blind) ? { settings, ...figuresOf(protection) } : undefined;
  };

  // A crowd of all objects always does.
  const objects = table.ranks.length;
  let [tooSmall, size] = [1, Math.min(2, objects)];
  let crowd: Remedy | undefined;
  while (!(crowd = attempt({ crowd: size })) && size < objects) [tooSmall, size] = [size, Math.min(2 * size, objects)];
  if (!crowd) return [];
  while (size - tooSmall > Math.max(1, CROWD_PRECISION * size)) {
    const middle = (tooSmall + size) >> 1;
    const smaller = attempt({ crowd: middle });
    if (smaller) [crowd, size] = [smaller, middle];
    else tooSmall = middle;
  }

  for (const budget of REMEDY_BUDGETS) {
    const cheaper = budget < MUCH_CHEAPER * (crowd.bandwidthMultiplier - 1) && attempt({ budget });
    if (cheaper) return [cheaper, crowd];
  }
  return [crowd];
}

/** Drops whatever else a scheme's summary holds. */
export function figuresOf({
  guessProbability,
  namedShare,
  bandwidthMultiplier,
  wholeMultiplier,
}: Protection): Protection {
  return { guessProbability, namedShare, bandwidthMultiplier, ...(wholeMultiplier && { wholeMultiplier }) };
}

/** Judges `protection`, which is that of some scheme on the objects of `table`. It solves only where that is poor. */
export function verdictOf(table: SizeTable, protection: Protection, wholeCost?: WholeCost): Verdict {
  const blindGuessProbability = blindGuess(table);
  const poor = isPoor(protection, blindGuessProbability);
  return {
    ...figuresOf(protection),
    unpaddedGuessProbability: unpaddedGuess(table),
    unpaddedNamedShare: unpaddedNamedShare(table),
    blindGuessProbability,
    poor,
    remedies: poor ? remediesFor(table, wholeCost) : [],
  };
}
