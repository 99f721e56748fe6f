import type { ExposedPage } from '../observer/observation.js';
import { Observer } from '../observer/observer.js';
import { isPoor, WORTHWHILE_GAIN } from '../observer/protection.js';
import { sendingOf, UNPADDED } from '../observer/sending.js';
import type { Deployment, Padding, Subject } from '../observer/subject.js';
import type { Settings } from '../scheme/settings.js';
import { flagsOf, withMoreFlags, type Setup, type VisitFlags } from './variants.js';
import type { Remedy } from './verdict.js';

export type FlagOutcome = VisitFlags & { readonly guessProbability: number };

/** Its `guessProbability` is that of the next page. */
export type VisitRemedy = Remedy & VisitFlags;

/** The `next-page` scenario in full. Plain data. The flags are those that `guessProbability` is for. */
export interface VisitVerdict extends FlagOutcome {
  readonly pages: number;
  readonly sharedFiles: number;
  /** With no padding and neither flag. */
  readonly unpaddedGuessProbability: number;
  /** By naming the most popular page. */
  readonly blindGuessProbability: number;
  readonly poor: boolean;
  /** The most exposed first. */
  readonly exposed: readonly ExposedPage[];
  /** The figure with each flag that is off turned on, and with both. */
  readonly withFlags: FlagOutcome[];
  /** The fewest flags that come near the best of those. Unset where none helps. */
  readonly recommended?: FlagOutcome;
  /** Where this is poor: flags and a scheme under which it is not. */
  readonly remedy?: VisitRemedy;
}

/** Leaves out the scenarios that are not a website's, which may take long to prepare. */
export const pageObserver = ({ subject: { catalog, site }, deployment }: Omit<Setup, 'padding'>): Observer =>
  new Observer({ catalog, site }, deployment);

/** The first of some outcomes that comes near the best, where that gains on `current`. */
export function firstNearBest<Outcome>(
  current: number,
  outcomes: readonly Outcome[],
  figureOf: (outcome: Outcome) => number,
): Outcome | undefined {
  const figures = outcomes.map(figureOf);
  const nearBest = Math.min(current, ...figures) + WORTHWHILE_GAIN;
  return current < nearBest ? undefined : outcomes.find((_, at) => figures[at] < nearBest);
}

export function flagOutcomeOf(setup: Setup): FlagOutcome {
  const sending = sendingOf(setup.padding, setup.deployment);
  return { ...flagsOf(setup), guessProbability: pageObserver(setup).guessProbability('next-page', sending) };
}

/** For a subject that is a website. Without `settings`, the gain from inlining is not worked out. */
export function visitVerdictFor(
  subject: Subject,
  deployment: Deployment,
  padding: Padding,
  settings?: Settings,
): VisitVerdict {
  const site = subject.site!;
  const setup = { subject, deployment, padding };
  const observer = pageObserver(setup);
  const sending = sendingOf(padding, deployment);
  const guessProbability = observer.guessProbability('next-page', sending);
  const blindGuessProbability = observer.blindGuess('next-page');
  const withFlags = withMoreFlags(setup, settings).map(flagOutcomeOf);
  return {
    pages: site.pages.length,
    sharedFiles: site.sharedFiles,
    ...flagsOf(setup),
    guessProbability,
    unpaddedGuessProbability: observer.withoutFlags().guessProbability('next-page', UNPADDED),
    blindGuessProbability,
    poor: isPoor({ guessProbability }, blindGuessProbability),
    exposed: observer.named('next-page', sending).exposed,
    withFlags,
    recommended: firstNearBest(guessProbability, withFlags, (outcome) => outcome.guessProbability),
  };
}
