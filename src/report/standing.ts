import type { Evaluation } from '../plan/summary.js';
import { describeOrigin } from '../origin/spec.js';
import type { Scheduler, SchedulerOptions, SchedulerStatus } from '../scheduler/scheduler.js';
import { countOf, formatCount } from './format.js';
import { type CommandOf, commandsFor, pluginOptions } from './serve-command.js';
import { describeVerdict, protectionWarning } from './verdict.js';

/** How a running scheduler's scheme protects, in words. */
export interface Standing {
  /** Absent until some object is known. */
  readonly verdict?: { readonly poor: boolean; readonly summary: string };
  /** By topic, so that one whose figures change is still the same warning. */
  readonly warnings: Record<string, string | undefined>;
}

function commandFor(options: SchedulerOptions): CommandOf {
  const { origin, catalog, compress, crawl, coverRequests, inlineImages, inPlugin } = options;
  if (!origin || inPlugin) return pluginOptions;
  return commandsFor({
    ...(origin.kind === 's3' && { s3Endpoint: origin.endpoint, s3Region: origin.region }),
    origin: describeOrigin(origin),
    catalog: typeof catalog === 'string' ? catalog : undefined,
    compress,
    crawl: crawl !== undefined,
    coverRequests,
    inlineImages,
  });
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

export function standingOf(scheduler: Scheduler): Standing {
  const status = scheduler.status();
  const { gzip, identity } = status.evaluations ?? {};
  const poor = protectionWarning({ ...gzip, identityVerdict: identity?.verdict }, commandFor(scheduler.options));
  return {
    verdict: gzip?.verdict && { poor: poor !== undefined, summary: describeVerdict(gzip.verdict, gzip.visits) },
    warnings: { poor, crowd: crowdWarning(status) },
  };
}

/** The scheduler's status with the verdict in words, whose warnings come first. */
export function judgedStatus(
  scheduler: Scheduler,
): SchedulerStatus & Pick<Standing, 'verdict'> & Pick<Evaluation, 'visits'> {
  const status = scheduler.status();
  const { verdict, warnings } = standingOf(scheduler);
  return {
    ...status,
    verdict,
    visits: status.evaluations?.gzip.visits,
    warnings: [...Object.values(warnings).filter((text) => text !== undefined), ...status.warnings],
  };
}
