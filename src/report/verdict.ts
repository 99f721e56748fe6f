import type { Protection, Remedy, Verdict } from '../plan/verdict.js';
import { formatPercent } from './format.js';
import { schemeFlags } from './serve-command.js';

/** "5.0% more bytes", with the whole cost beside it where that is known. */
export function describeCost({ bandwidthMultiplier, wholeMultiplier }: Protection): string {
  const padding = `${formatPercent(bandwidthMultiplier - 1)} more bytes`;
  if (wholeMultiplier === undefined) return padding;
  return `${padding} in bodies and ${formatPercent(wholeMultiplier - 1)} with heads and framing`;
}

/** The sentence that `plan`, `audit`, the log and the admin page open with. */
export function describeVerdict(verdict: Verdict): string {
  return (
    `An observer guesses which object was fetched ${formatPercent(verdict.unpaddedGuessProbability)} of the time ` +
    `without padding and ${formatPercent(verdict.guessProbability)} with it, for ${describeCost(verdict)}.`
  );
}

function describeRemedy(remedy: Remedy): string {
  const { settings, guessProbability } = remedy;
  const promise = settings.crowd === undefined ? '' : `hides every object among ${settings.crowd} or more and `;
  return `${schemeFlags(settings)} ${promise}takes the guess to ${formatPercent(guessProbability)}, for ${describeCost(remedy)}`;
}

/** What is wrong, and the flags that would fix it. Undefined where protection is not poor. */
export function verdictWarning({ poor, guessProbability, namedShare, remedies }: Verdict): string | undefined {
  if (!poor) return undefined;
  const named = namedShare > 0 ? `, and is all but sure of ${formatPercent(namedShare)} of requests` : '';
  const fixes = remedies.map(
    (remedy, at) => ` ${at === 0 ? 'In place of the present scheme, sizeveil serve' : 'Or'} ${describeRemedy(remedy)}.`,
  );
  return `Protection is poor: an observer guesses right ${formatPercent(guessProbability)} of the time${named}.${fixes.join('')}`;
}
