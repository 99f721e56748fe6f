import type { Encoding } from '../catalog/catalog.js';
import type { Verdict } from '../plan/verdict.js';
import type { VisitVerdict } from '../plan/visit-verdict.js';
import { formatBits, formatBudget, formatPercent } from '../report/format.js';
import { withProgress } from '../report/progress.js';
import { modeOf } from '../scheme/settings.js';
import { reportOn, type Allowance, type ClientReport } from './client-report.js';
import type { Subject } from './crawl.js';
import { everyObject, isPartial, sampleOf } from './sample.js';
import { visitsSeen } from './visits.js';
import type { Site } from './watch/site.js';
import { survey, type SurveyOptions } from './watch/survey.js';

/** Rounding must not fail a deployment that is exactly at its limit. */
const ROUNDING = 1e-9;
const NO_VISITS_WHEN_DRAWN = 'Visits are not measured, since each request draws its own padding. plan works them out.';

export interface AuditOptions extends SurveyOptions, Allowance {
  readonly clients: readonly Encoding[];
  readonly sample: number;
  readonly maxBits?: number;
  readonly maxGuess?: number;
  /** With `maxBits`, `maxGuess` or `crowd`, the share of requests that may fail. */
  readonly maxFailed: number;
}

export interface Audit {
  readonly url: string;
  /** That of the first client that could be measured. */
  readonly verdict?: Verdict;
  /** Where a crawl found a website, as the gzip client sees it. */
  readonly visits?: VisitVerdict;
  /** What the figures leave out. */
  readonly notes: readonly string[];
  readonly objects: number;
  readonly sampledObjects: number;
  /** Whether the sampled objects stand for others. */
  readonly partial: boolean;
  readonly clients: readonly ClientReport[];
  readonly maxBits?: number;
  readonly maxGuess?: number;
  readonly crowd?: number;
  readonly passed: boolean;
  /** Why it did not pass. */
  readonly reasons: readonly string[];
}

function reasonsAgainst({ client, leakage, failedShare }: ClientReport, options: AuditOptions): string[] {
  if (!leakage) return [`no object could be fetched as the ${client} client`];
  const { maxBits, maxGuess, crowd, maxFailed } = options;
  const { guessProbability } = leakage.verdict;
  const reasons = [];
  if (maxBits !== undefined && leakage.measuredBits > maxBits + ROUNDING) {
    reasons.push(`the ${client} client leaks ${formatBits(leakage.measuredBits)} bits, over --max-bits ${maxBits}`);
  }
  if (maxGuess !== undefined && guessProbability > maxGuess + ROUNDING) {
    const guessed = `the ${client} client's object is guessed ${formatPercent(guessProbability)} of the time`;
    reasons.push(`${guessed}, over --max-guess ${formatBudget(maxGuess)}`);
  }
  if (leakage.crowd && leakage.crowd.shortObjects > 0) {
    reasons.push(`the ${client} client's smallest crowd is ${leakage.crowd.smallest}, under --crowd ${crowd}`);
  }
  if ((maxBits ?? maxGuess ?? crowd) !== undefined && failedShare > maxFailed + ROUNDING) {
    reasons.push(
      `${formatPercent(failedShare)} of the ${client} client's requests failed, over --max-failed ${formatPercent(maxFailed)}`,
    );
  }
  return reasons;
}

export async function audit(site: Site, catalog: Subject, options: AuditOptions): Promise<Audit> {
  const { maxFactor, slack, budget, crowd, maxBits, maxGuess } = options;
  const sample = crowd ? everyObject(catalog) : sampleOf(catalog, options.sample);
  const clients: ClientReport[] = [];
  const notes = [...(catalog.crawlWarnings ?? [])];
  let visits: VisitVerdict | undefined;
  for (const client of options.clients) {
    const surveyed = await withProgress(`Fetching as the ${client} client`, (update) =>
      survey(site, client, sample, options, update),
    );
    const report = reportOn(catalog, client, surveyed, { maxFactor, slack, budget, crowd });
    clients.push(report);
    if (!catalog.map || client !== 'gzip' || !report.leakage) continue;
    if (modeOf(report.leakage.bestSettings.algorithm) === 'per-request') notes.push(NO_VISITS_WHEN_DRAWN);
    else visits = visitsSeen(catalog.map, catalog, surveyed.objects, report.leakage);
  }
  const reasons = clients.flatMap((report) => reasonsAgainst(report, options));
  if (visits && maxGuess !== undefined && visits.guessProbability > maxGuess + ROUNDING) {
    reasons.unshift(
      `${formatPercent(visits.guessProbability)} of visits are named, over --max-guess ${formatBudget(maxGuess)}`,
    );
  }
  return {
    url: site.url.href,
    verdict: clients.find(({ leakage }) => leakage)?.leakage?.verdict,
    visits,
    notes,
    objects: catalog.keys.length,
    sampledObjects: sample.length,
    partial: isPartial(sample),
    clients,
    maxBits,
    maxGuess,
    crowd,
    passed: reasons.length === 0,
    reasons,
  };
}
