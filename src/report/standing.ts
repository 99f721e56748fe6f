import type { Observation } from '../observer/observation.js';
import { headlineOf, POOR_BARE_SHARE } from '../observer/protection.js';
import { coverHolds, type Traffic } from '../padder/tally.js';
import type { Evaluation } from '../plan/summary.js';
import type { Scheduler, SchedulerOptions, SchedulerStatus } from '../scheduler/scheduler.js';
import { countOf, formatCount, formatPercent } from './format.js';
import { describeHeadline } from './scenarios.js';
import { type CommandOf, commandsFromArguments, pluginOptions } from './serve-command.js';
import { protectionWarning } from './verdict.js';

/** How a running scheduler's scheme protects its real readers. The figures are absent until some object is known. */
export interface Standing {
  /** For the kind of client that most requests come from. */
  readonly evaluation?: Evaluation & { readonly observation: Observation };
  /** By topic, so that one whose figures change is still the same warning. */
  readonly warnings: Record<string, string | undefined>;
}

export interface JudgedStatus extends SchedulerStatus, Partial<Pick<Observation, 'headline' | 'scenarios' | 'level'>> {
  readonly verdict?: { readonly poor: boolean; readonly summary: string };
  readonly visits?: Evaluation['visits'];
  readonly goal?: Evaluation['goal'];
}

const total = (counts: Record<string, number>): number => Object.values(counts).reduce((sum, count) => sum + count);

/** Has the verdict go by what a padder has sent. Upgrades, live streams and ranges name no object by their length. */
export function judgeByTraffic(scheduler: Scheduler, source: { readonly traffic: Traffic }): void {
  scheduler.watchTraffic(() => {
    const { traffic } = source;
    const { responses, unpadded } = traffic;
    const bare = total(unpadded) - unpadded.upgrade - unpadded['event-stream'] - unpadded['partial-range'];
    return { bare, responses: bare + total(responses) - responses['head-only'], coverFails: !coverHolds(traffic) };
  });
}

const commandFor = ({ inPlugin, origin, settings }: SchedulerOptions): CommandOf =>
  inPlugin || !origin ? pluginOptions : commandsFromArguments(process.argv.slice(3), settings);

/** The scheduling replica models what leaves without padding. Each replica then corrects that by its own responses. */
function evaluationOf({ evaluations, client = 'gzip', bareShare: counted }: SchedulerStatus): Standing['evaluation'] {
  const evaluation = evaluations?.[client];
  if (!evaluation?.observation) return undefined;
  const { observation, goal } = evaluation;
  const headline = headlineOf(observation.scenarios, counted);
  const level = headline.poor ? 'poor' : goal?.met === false ? 'partial' : observation.level;
  const bareShare = Math.max(observation.bareShare, counted);
  return { ...evaluation, observation: { ...observation, headline, level, bareShare } };
}

function crowdWarning({ settings: { crowd }, evaluations, ready }: SchedulerStatus): string | undefined {
  if (crowd === undefined || !ready) return undefined;
  if (!evaluations) return `No objects are known yet, so none is sure of a crowd of ${crowd}. Give a catalog.`;
  const shortOf = ({ current }: Evaluation): number => current.shortOfCrowd ?? 0;
  const worst = shortOf(evaluations.identity) > shortOf(evaluations.gzip) ? evaluations.identity : evaluations.gzip;
  if (shortOf(worst) === 0) return undefined;
  const { objects, current, uncoveredObjects } = worst;
  if (objects < crowd && current.smallestCrowd === objects) {
    return `A crowd of ${crowd} is larger than the catalog of ${countOf(objects, 'object')}, so all are padded alike.`;
  }
  const cause = uncoveredObjects ? 'until the gzip sizes of the rest are known' : 'within the limit on the factor';
  return `${formatCount(shortOf(worst))} of ${countOf(objects, 'object')} cannot have a crowd of ${crowd} ${cause}. The admin page lists the most exposed.`;
}

export function standingOf(scheduler: Scheduler, status = scheduler.status()): Standing {
  const evaluation = evaluationOf(status);
  const identityVerdict = status.client === 'identity' ? undefined : status.evaluations?.identity.verdict;
  const warning = evaluation && protectionWarning({ ...evaluation, identityVerdict }, commandFor(scheduler.options));
  // Each is a topic of its own, so that the log warns again when a lesser fault becomes a greater one.
  const topic = [evaluation?.observation.level, evaluation?.goal?.met, status.bareShare > POOR_BARE_SHARE].join();
  const unjudged =
    !evaluation &&
    status.bareShare > POOR_BARE_SHARE &&
    `Protection is poor: ${formatPercent(status.bareShare)} of responses are sent without padding.`;
  return { evaluation, warnings: { [topic]: unjudged || warning, crowd: crowdWarning(status) } };
}

/** The scheduler's status with the verdict, whose warnings come first. */
export function judgedStatus(scheduler: Scheduler): JudgedStatus {
  const status = scheduler.status();
  const { evaluation, warnings } = standingOf(scheduler, status);
  const { observation, goal } = evaluation ?? {};
  const { headline, scenarios, level } = observation ?? {};
  const { evaluations, client = 'gzip' } = status;
  return {
    headline,
    scenarios,
    level,
    goal,
    verdict: observation && { poor: observation.headline.poor, summary: describeHeadline(observation) },
    ...status,
    evaluations: evaluations && evaluation ? { ...evaluations, [client]: evaluation } : evaluations,
    visits: evaluations?.gzip.visits,
    warnings: [...Object.values(warnings).filter((text) => text !== undefined), ...status.warnings],
  };
}
