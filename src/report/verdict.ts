import type { Protection, Remedy, Verdict } from '../plan/verdict.js';
import type { VisitRemedy, VisitVerdict } from '../plan/visit-verdict.js';
import { formatPercent } from './format.js';
import { bareCommand, type CommandOf } from './serve-command.js';
import { describeVisitFlags } from './visits.js';

/** Past this, a high figure is due to popularity more than to lengths, and the reader must be told. */
const NOTABLE_BLIND_GUESS = 0.4;

/** "5.0% more bytes", with the whole cost beside it where that is known. */
export function describeCost({ bandwidthMultiplier, wholeMultiplier }: Protection): string {
  const padding = `${formatPercent(bandwidthMultiplier - 1)} more bytes`;
  if (wholeMultiplier === undefined) return padding;
  return `${padding} in bodies and ${formatPercent(wholeMultiplier - 1)} with heads and framing`;
}

/** What `plan`, `audit`, the log and the admin page open with. For a website, visits come first. */
export function describeVerdict(verdict: Verdict, visits?: VisitVerdict): string {
  const change = ({ unpaddedGuessProbability, guessProbability }: Verdict | VisitVerdict, of: string): string =>
    `${formatPercent(unpaddedGuessProbability)} of ${of} without padding and ${formatPercent(guessProbability)} with it`;
  const objects = `guesses which object was fetched ${change(verdict, 'the time')}`;
  const lead = visits
    ? `An observer names the page in ${change(visits, 'visits')}, for ${describeCost(verdict)}. From one response alone, an observer ${objects}.`
    : `An observer ${objects}, for ${describeCost(verdict)}.`;
  const blind = (visits ?? verdict).blindGuessProbability;
  if (blind <= NOTABLE_BLIND_GUESS) return lead;
  return `${lead} Naming the most popular ${visits ? 'page' : 'object'}, with no lengths at all, is right ${formatPercent(blind)} of the time.`;
}

function describeRemedy(remedy: Remedy | VisitRemedy, at: number, commandOf: CommandOf): string {
  const { settings, guessProbability } = remedy;
  const switches =
    'coverRequests' in remedy ? { coverRequests: remedy.coverRequests, inlineImages: remedy.inlineImages } : undefined;
  const promise = settings.crowd === undefined ? '' : `, with every object in a crowd of ${settings.crowd} or more`;
  const effect = `${switches?.inlineImages ? 'about ' : ''}${formatPercent(guessProbability)}${promise}, for ${describeCost(remedy)}`;
  return `${at === 0 ? 'To take that to' : 'Or to'} ${effect}, use \`${commandOf(settings, switches)}\`.`;
}

export function describeExposure({ guessProbability, namedShare }: Protection): string {
  const named = namedShare > 0 ? `is all but sure of ${formatPercent(namedShare)} of requests, and ` : '';
  return `an observer ${named}guesses right ${formatPercent(guessProbability)} of the time`;
}

/** What is wrong, and the flags that would fix it. Undefined where protection is not poor. */
export function verdictWarning(verdict: Verdict, commandOf: CommandOf = bareCommand, clients = ''): string | undefined {
  if (!verdict.poor) return undefined;
  const remedies = verdict.remedies.map((remedy, at) => describeRemedy(remedy, at, commandOf));
  return [`Protection is poor${clients}: ${describeExposure(verdict)}.`, ...remedies].join(' ');
}

export interface Verdicts {
  /** For gzip clients, or for all. */
  readonly verdict?: Verdict;
  readonly identityVerdict?: Verdict;
  readonly visits?: VisitVerdict;
}

/** One warning at most, with one thing to do: for visits, else for most clients' objects, else for the others'. */
export function protectionWarning(
  { verdict, identityVerdict, visits }: Verdicts,
  commandOf: CommandOf = bareCommand,
): string | undefined {
  const objects =
    (verdict && verdictWarning(verdict, commandOf)) ??
    (identityVerdict && verdictWarning(identityVerdict, commandOf, ' for clients that do not accept gzip'));
  if (!visits?.poor) return objects;
  const fault = `Protection is poor: an observer names the page in ${formatPercent(visits.guessProbability)} of visits.`;
  if (visits.remedy) return `${fault} ${describeRemedy(visits.remedy, 0, commandOf)}`;
  const help = describeVisitFlags(visits) ?? 'No flag mends that; the most exposed pages show what gives them away.';
  return [fault, help, objects].filter(Boolean).join(' ');
}
