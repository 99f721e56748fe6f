import { Observer } from '../observer/observer.js';
import type { Observation, ScenarioName } from '../observer/observation.js';
import { entriesOf, POOR_NAMED_SHARE, poorAbove, ROUNDING, WORTHWHILE_GAIN } from '../observer/protection.js';
import { searchScheme, worstOf, type Found } from '../observer/search.js';
import type { Floor } from '../observer/search/floor.js';
import { ALL_ALIKE, sendingOf } from '../observer/sending.js';
import type { Deployment, SchemePadding, Subject } from '../observer/subject.js';
import { resolveSettings, type Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable } from '../scheme/table.js';
import { flagsOf, withMoreFlags, type Setup, type VisitFlags } from './variants.js';
import type { Verdict } from './verdict.js';
import { CROWD_GROWTHS } from './visit-remedy.js';
import { firstNearBest, pageObserver } from './visit-verdict.js';

/** Other settings and flags, and what they would do. Plain data. */
export interface Advice extends VisitFlags, Pick<Observation, 'headline' | 'scenarios' | 'cost'> {
  readonly settings: Settings;
  /** The headline's scenario if that gains, and otherwise the one that gains most. */
  readonly gain: { readonly scenario: ScenarioName; readonly from: number; readonly to: number };
  /** It adds `--inline-images`, whose gain is known exactly only once the pages are read with it. */
  readonly isEstimate: boolean;
  /** Where even this leaves protection poor, or the operator's `maxGuess` out of reach. */
  readonly floor?: Floor;
  /** Its own `maxGuess` cannot be met either, but a higher one would expose the other scenarios. */
  readonly missesGoal?: boolean;
}

/** The cheapest scheme that is not poor, with its `maxGuess` in whole percent. */
export function searchNotPoor(
  subject: Subject,
  deployment: Deployment,
  { scenarios }: Observation,
  { slack, videoCrowd }: Partial<Settings>,
): Found {
  const highest = Math.min(...entriesOf(scenarios).map(([, figures]) => poorAbove(figures.blindGuessProbability)));
  const search = (maxGuess: number): Found => searchScheme(subject, deployment, { slack, videoCrowd, maxGuess });
  const found = search(Math.floor(100 * highest + ROUNDING) / 100);
  // Few right guesses may still be too many that are certain.
  return found.met && found.observation.scenarios.object!.poor ? search(POOR_NAMED_SHARE) : found;
}

/** The lowest `maxGuess` in whole percent that this scheme meets. */
export const limitMetBy = (observation: Observation): number =>
  Math.ceil(100 * (worstOf(observation) - ROUNDING)) / 100;

/** Raises a limit that cannot be met to one that can. It applies to every scenario, so it stays if it would expose another. */
function withinReach(subject: Subject, deployment: Deployment, found: Found): Found {
  const maxGuess = limitMetBy(found.observation);
  if (found.met || maxGuess >= 1) return found;
  const raised = searchScheme(subject, deployment, { ...found.settings, maxGuess });
  const exposesMore = entriesOf(raised.observation.scenarios).some(
    ([name, { poor, guessProbability }]) =>
      poor && guessProbability > found.observation.scenarios[name]!.guessProbability + WORTHWHILE_GAIN,
  );
  return raised.met && !exposesMore ? raised : found;
}

/** The fewest flags that help the next page about as much as any, under this ladder or under the best there could be. */
function withHelpfulFlags(setup: Setup, settings: Settings): Setup {
  const figureOf = (one: Setup): number => {
    const observer = pageObserver(one);
    const sendings = [sendingOf(one.padding, one.deployment), ALL_ALIKE];
    return sendings.reduce((total, sending) => total + observer.guessProbability('next-page', sending), 0);
  };
  const others = withMoreFlags(setup, settings);
  return (others.length > 0 && firstNearBest(figureOf(setup), others, figureOf)) || setup;
}

function gainOf(before: Observation, after: Observation): Advice['gain'] | undefined {
  const gains = entriesOf(before.scenarios).flatMap(([scenario, { guessProbability: from }]) => {
    const to = after.scenarios[scenario]?.guessProbability ?? from;
    return from - to >= WORTHWHILE_GAIN ? { scenario, from, to } : [];
  });
  const { scenario, guessProbability: to } = after.headline;
  const from = before.headline.guessProbability;
  if (from - to >= WORTHWHILE_GAIN) return { scenario, from, to };
  if (to > from + WORTHWHILE_GAIN) return undefined;
  return gains.sort((a, b) => b.from - b.to - (a.from - a.to))[0];
}

/**
 * What to change where protection is poor or a goal is missed, the best first. `verdict` is that of padded sizes
 * alone: its remedies come first where they are enough, since a crowd or a budget is easy to state.
 */
export function adviceFor(
  inUse: Setup & { readonly padding: SchemePadding },
  settings: Settings,
  observation: Observation,
  verdict: Verdict,
): Advice[] {
  const { maxGuess, crowd, slack, videoCrowd } = settings;
  const setup = withHelpfulFlags(inUse, settings);
  const { subject, deployment } = setup;
  const advise = (
    advised: Settings,
    after: Observation,
    shortfall?: Pick<Advice, 'floor' | 'missesGoal'>,
  ): Advice[] => {
    const gain = gainOf(observation, after);
    if (!gain) return [];
    const { headline, scenarios, cost } = after;
    const isEstimate = subject !== inUse.subject;
    return [{ settings: advised, ...flagsOf(setup), headline, scenarios, cost, gain, ...shortfall, isEstimate }];
  };
  const adviseFound = (found: Found): Advice[] => {
    if (!gainOf(observation, found.observation)) return [];
    const reached = withinReach(subject, deployment, found);
    return advise(reached.settings, reached.observation, { floor: found.floor, missesGoal: !reached.met || undefined });
  };
  if (maxGuess !== undefined) {
    const isLimited = settings.budget !== undefined || Number.isFinite(settings.maxFactor);
    const isMet = worstOf(observation) <= maxGuess + ROUNDING;
    if (isMet && observation.headline.poor)
      return adviseFound(searchNotPoor(subject, deployment, observation, settings));
    if (setup === inUse && !isLimited) return [];
    const within = setup === inUse ? undefined : searchScheme(subject, deployment, { ...settings, maxGuess });
    if (within && (within.met || !isLimited)) return adviseFound(within);
    return adviseFound(searchScheme(subject, deployment, { maxGuess, slack, videoCrowd }));
  }

  const observer = new Observer(subject, deployment);
  const ifEnough = (advised: Settings, padding = setup.padding): Advice[] => {
    const after = observer.observe(padding);
    return after.headline.poor ? [] : advise(advised, after);
  };
  const solved = (other: Settings): Advice[] =>
    ifEnough(
      { ...other, ...(videoCrowd && { videoCrowd }) },
      { ...inUse.padding, ladder: solveTable(sizeTable(subject.catalog), other) },
    );
  const byFlags = setup === inUse ? [] : ifEnough(settings);
  if (byFlags.length > 0) return byFlags;
  const isPlain = observer.scenarios.length === 1;
  const byRemedies =
    isPlain || crowd !== undefined ? verdict.remedies.flatMap((remedy) => solved(remedy.settings)) : [];
  if (byRemedies.length > 0) return byRemedies;
  for (const growth of crowd === undefined ? [] : CROWD_GROWTHS) {
    const larger = solved(resolveSettings({ crowd: Math.min(growth * crowd!, subject.catalog.keys.length) }));
    if (larger.length > 0) return larger;
  }
  return adviseFound(searchNotPoor(subject, deployment, observation, settings));
}
