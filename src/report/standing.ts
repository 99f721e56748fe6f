import type { Evaluation } from '../plan/summary.js';
import { describeOrigin } from '../origin/spec.js';
import type { Scheduler, SchedulerOptions, SchedulerStatus } from '../scheduler/scheduler.js';
import { countOf, formatCount } from './format.js';
import { pluginOptions, serveCommand } from './serve-command.js';
import { clientsWarning, type CommandOf, describeVerdict } from './verdict.js';

/** How a running scheduler's scheme protects, in words. */
export interface Standing {
  /** Absent until some object is known. */
  readonly verdict?: { readonly poor: boolean; readonly summary: string };
  /** By topic, so that one whose figures change is still the same warning. */
  readonly warnings: Record<string, string | undefined>;
}

function commandFor({ origin, catalog, compress }: SchedulerOptions): CommandOf {
  if (!origin) return pluginOptions;
  const target = {
    ...(origin.kind === 's3' && { s3Endpoint: origin.endpoint, s3Region: origin.region }),
    origin: describeOrigin(origin),
    catalog: typeof catalog === 'string' ? catalog : undefined,
    compress,
  };
  return (settings) => serveCommand(settings, target);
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
  const poor = clientsWarning(gzip?.verdict, identity?.verdict, commandFor(scheduler.options));
  return {
    verdict: gzip?.verdict && { poor: poor !== undefined, summary: describeVerdict(gzip.verdict) },
    warnings: { poor, crowd: crowdWarning(status) },
  };
}

/** The scheduler's status with the verdict in words, whose warnings come first. */
export function judgedStatus(scheduler: Scheduler): SchedulerStatus & Pick<Standing, 'verdict'> {
  const status = scheduler.status();
  const { verdict, warnings } = standingOf(scheduler);
  return {
    ...status,
    verdict,
    warnings: [...Object.values(warnings).filter((text) => text !== undefined), ...status.warnings],
  };
}
