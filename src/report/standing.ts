import type { Observation } from '../observer/observation.js';
import { headlineOf, POOR_BARE_SHARE } from '../observer/protection.js';
import { sentTotalsOf, type Traffic } from '../padder/tally.js';
import type { Evaluation } from '../plan/summary.js';
import type { Scheduler, SchedulerOptions, SchedulerStatus } from '../scheduler/scheduler.js';
import { counselOf, optionalSteps, warningOf } from './advice.js';
import { countOf, formatCount } from './format.js';
import { describeBareShare, describeHeadline } from './scenarios.js';
import { byArguments, byPluginOptions, type Instruction } from './serve-command.js';

/** How a running scheduler's scheme protects its real readers. The figures are absent until some object is known. */
export interface Standing {
  /** For the kind of client that most requests come from. */
  readonly evaluation?: Evaluation & { readonly observation: Observation };
  /** By topic, so that one whose figures change is still the same warning. */
  readonly warnings: Record<string, string | undefined>;
  /** What to do about the verdict. A warning ends in these, unless they are optional. */
  readonly nextSteps: readonly string[];
}

export interface JudgedStatus extends SchedulerStatus, Partial<Pick<Observation, 'headline' | 'scenarios' | 'level'>> {
  readonly verdict?: { readonly poor: boolean; readonly summary: string };
  readonly visits?: Evaluation['visits'];
  readonly goal?: Evaluation['goal'];
  readonly nextSteps: Standing['nextSteps'];
}

/** Has the verdict go by what a padder has sent. */
export function judgeByTraffic(scheduler: Scheduler, source: { readonly traffic: Traffic }): void {
  scheduler.watchTraffic(() => sentTotalsOf(source.traffic));
}

const instructionFor = ({ inPlugin, origin, givenOptions = [], site }: SchedulerOptions): Instruction =>
  inPlugin || !origin ? byPluginOptions : byArguments(process.argv.slice(3), givenOptions, site);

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
  if (!evaluations)
    return `No objects are known yet, so --crowd ${crowd} cannot hold. Name them with --catalog or --crawl.`;
  const shortOf = ({ current }: Evaluation): number => current.shortOfCrowd ?? 0;
  const worst = shortOf(evaluations.identity) > shortOf(evaluations.gzip) ? evaluations.identity : evaluations.gzip;
  if (shortOf(worst) === 0) return undefined;
  const { objects, current, uncoveredObjects } = worst;
  if (objects < crowd && current.smallestCrowd === objects) {
    return `A crowd of ${crowd} is larger than the catalog of ${countOf(objects, 'object')}, so all are padded alike.`;
  }
  const cause = uncoveredObjects ? 'until the compressed sizes of the rest are known' : 'within --max-factor';
  return `${formatCount(shortOf(worst))} of ${countOf(objects, 'object')} cannot have a crowd of ${crowd} ${cause}. The admin page lists the most exposed.`;
}

export function standingOf(scheduler: Scheduler, status = scheduler.status()): Standing {
  const evaluation = evaluationOf(status);
  const identityVerdict = status.client === 'identity' ? undefined : status.evaluations?.identity.verdict;
  const { behindFront, neverBare } = scheduler.options;
  const deployment = { position: behindFront ? 'cdn' : 'edge', client: status.client ?? 'gzip', neverBare } as const;
  const counsel =
    evaluation && counselOf({ ...evaluation, identityVerdict, deployment }, instructionFor(scheduler.options));
  // Each is a topic of its own, so that the log warns again when a lesser fault becomes a greater one.
  const topic = [evaluation?.observation.level, evaluation?.goal?.met, status.bareShare > POOR_BARE_SHARE].join();
  const unjudged =
    !evaluation && status.bareShare > POOR_BARE_SHARE && `Protection is poor: ${describeBareShare(status.bareShare)}.`;
  return {
    evaluation,
    warnings: { [topic]: unjudged || warningOf(counsel), crowd: crowdWarning(status) },
    nextSteps: counsel?.steps ?? (evaluation ? optionalSteps(evaluation) : []),
  };
}

/** The scheduler's status with the verdict, whose warnings come first. */
export function judgedStatus(scheduler: Scheduler): JudgedStatus {
  const status = scheduler.status();
  const { evaluation, warnings, nextSteps } = standingOf(scheduler, status);
  const { observation, goal } = evaluation ?? {};
  const { headline, scenarios, level } = observation ?? {};
  const { evaluations, client = 'gzip' } = status;
  return {
    headline,
    scenarios,
    level,
    goal,
    nextSteps,
    verdict: observation && { poor: observation.headline.poor, summary: describeHeadline(observation) },
    ...status,
    evaluations: evaluations && evaluation ? { ...evaluations, [client]: evaluation } : evaluations,
    visits: evaluations?.gzip.visits,
    warnings: [...Object.values(warnings).filter((text) => text !== undefined), ...status.warnings],
  };
}
