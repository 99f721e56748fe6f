import type { Headline } from '../observer/observation.js';
import { ROUNDING } from '../observer/protection.js';
import { formatBits, formatBudget, formatPercent } from '../report/format.js';
import { describeFeat } from '../report/scenarios.js';
import type { ClientReport } from './client-report.js';
import type { BrowserReport } from './in-browser.js';
import type { Judged } from './judge.js';

/** What an audit must show to pass. */
export interface Limits {
  readonly maxBits?: number;
  readonly maxGuess?: number;
  readonly crowd?: number;
  /** With one of those, the share of requests that may fail. */
  readonly maxFailed: number;
}

interface Results {
  readonly clients: readonly ClientReport[];
  readonly headline?: Headline;
  /** The clients that the headline is not for. */
  readonly others: readonly Judged[];
  readonly isWebsite: boolean;
  readonly browser?: BrowserReport;
}

/**
 * A client without gzip keeps no cookies, so on a website only its responses are held to the limit. The model's figure
 * caps theirs, since it leaves out the files that every page loads.
 */
function guessAgainst({ leakage, observation }: Judged, isWebsite: boolean): number {
  const { guessProbability } = observation.headline;
  return isWebsite ? Math.min(guessProbability, leakage.verdict.guessProbability) : guessProbability;
}

export function reasonsToFail(results: Results, { maxBits, maxGuess, crowd, maxFailed }: Limits): string[] {
  const { clients, headline, others, isWebsite, browser } = results;
  const reasons: string[] = [];
  const checkGuess = (share: number, fault: string): void => {
    if (maxGuess === undefined || share <= maxGuess + ROUNDING) return;
    reasons.push(`${fault}, over --max-guess ${formatBudget(maxGuess)}`);
  };
  const checkFailures = (share: number, of: string): void => {
    if ((maxBits ?? maxGuess ?? crowd) === undefined || share <= maxFailed + ROUNDING) return;
    reasons.push(`${formatPercent(share)} of ${of} failed, over --max-failed ${formatPercent(maxFailed)}`);
  };

  if (headline) checkGuess(headline.guessProbability, describeFeat(headline.scenario, headline.guessProbability));
  for (const other of others) {
    const share = guessAgainst(other, isWebsite);
    const feat = describeFeat(other.observation.headline.scenario, share);
    checkGuess(share, `for the ${other.deployment.client} client, ${feat}`);
  }
  for (const { client, leakage, failedShare } of clients) {
    if (!leakage) {
      reasons.push(`no object could be fetched by a client ${client === 'gzip' ? 'with' : 'without'} gzip`);
      continue;
    }
    if (maxBits !== undefined && leakage.measuredBits > maxBits + ROUNDING) {
      reasons.push(`the ${client} client leaks ${formatBits(leakage.measuredBits)} bits, over --max-bits ${maxBits}`);
    }
    if (leakage.crowd && leakage.crowd.shortObjects > 0) {
      reasons.push(`the ${client} client's smallest crowd is ${leakage.crowd.smallest}, under --crowd ${crowd}`);
    }
    checkFailures(failedShare, `the ${client} client's requests`);
  }
  if (browser) checkFailures(browser.failedShare, "the browser's pages");
  return reasons;
}
