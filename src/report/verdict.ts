import type { Protection, Remedy, Verdict } from '../plan/verdict.js';
import type { Settings } from '../scheme/settings.js';
import { formatPercent } from './format.js';
import { schemeFlags } from './serve-command.js';

/** Past this, a high figure is due to popularity more than to lengths, and the reader must be told. */
const NOTABLE_BLIND_GUESS = 0.4;

/** "5.0% more bytes", with the whole cost beside it where that is known. */
export function describeCost({ bandwidthMultiplier, wholeMultiplier }: Protection): string {
  const padding = `${formatPercent(bandwidthMultiplier - 1)} more bytes`;
  if (wholeMultiplier === undefined) return padding;
  return `${padding} in bodies and ${formatPercent(wholeMultiplier - 1)} with heads and framing`;
}

/** The sentence that `plan`, `audit`, the log and the admin page open with. */
export function describeVerdict(verdict: Verdict): string {
  const blind = verdict.blindGuessProbability;
  return (
    `An observer guesses which object was fetched ${formatPercent(verdict.unpaddedGuessProbability)} of the time ` +
    `without padding and ${formatPercent(verdict.guessProbability)} with it, for ${describeCost(verdict)}.` +
    (blind > NOTABLE_BLIND_GUESS
      ? ` Naming the most popular object, with no lengths at all, is right ${formatPercent(blind)} of the time.`
      : '')
  );
}

/** What the operator types to have these settings. */
export type CommandOf = (settings: Settings) => string;

function describeRemedy(remedy: Remedy, at: number, commandOf: CommandOf): string {
  const { settings, guessProbability } = remedy;
  const promise = settings.crowd === undefined ? '' : `, with every object in a crowd of ${settings.crowd} or more,`;
  const effect = `${formatPercent(guessProbability)}${promise} for ${describeCost(remedy)}`;
  return `${at === 0 ? 'To take that to' : 'Or to'} ${effect}, use \`${commandOf(settings)}\`.`;
}

export function describeExposure({ guessProbability, namedShare }: Protection): string {
  const named = namedShare > 0 ? `is all but sure of ${formatPercent(namedShare)} of requests, and ` : '';
  return `an observer ${named}guesses right ${formatPercent(guessProbability)} of the time`;
}

/** What is wrong, and the flags that would fix it. Undefined where protection is not poor. */
export function verdictWarning(
  verdict: Verdict,
  commandOf: CommandOf = (settings) => `sizeveil serve ${schemeFlags(settings)}`,
  clients = '',
): string | undefined {
  if (!verdict.poor) return undefined;
  const remedies = verdict.remedies.map((remedy, at) => describeRemedy(remedy, at, commandOf));
  return [`Protection is poor${clients}: ${describeExposure(verdict)}.`, ...remedies].join(' ');
}

/** One warning at most: that of the clients that most visitors have, or else that of the others. */
export function clientsWarning(
  main: Verdict | undefined,
  identity: Verdict | undefined,
  commandOf: CommandOf,
): string | undefined {
  return (
    (main && verdictWarning(main, commandOf)) ??
    (identity && verdictWarning(identity, commandOf, ' for clients that do not accept gzip'))
  );
}
