import { SCENARIO_NAMES } from '../observer/observation.js';
import { POOR_BARE_SHARE } from '../observer/protection.js';
import type { Advice } from '../plan/advice.js';
import type { Assessment } from '../plan/assess.js';
import type { Protection, Remedy, Verdict } from '../plan/verdict.js';
import type { VisitRemedy, VisitVerdict } from '../plan/visit-verdict.js';
import { formatBudget, formatPercent } from './format.js';
import { BARE_REMEDY, describeBytes, describeFeat, describeFloor, describeUndoneCrowd } from './scenarios.js';
import { bareCommand, type CommandOf } from './serve-command.js';
import { describeVisitFlags } from './visits.js';

/** Past this, a high figure is due to popularity more than to lengths, and the reader must be told. */
const NOTABLE_BLIND_GUESS = 0.4;

/** "5.0% more bytes", with the whole cost beside it where that is known. */
export const describeCost = ({ bandwidthMultiplier, wholeMultiplier }: Protection): string =>
  describeBytes({ multiplier: bandwidthMultiplier, wholeMultiplier });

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

function describeAdvice(advice: Advice, at: number, commandOf: CommandOf): string {
  const { settings, coverRequests, inlineImages, gain, headline, cost, floor } = advice;
  const command = `\`${commandOf(settings, { coverRequests, inlineImages })}\``;
  const promise =
    settings.crowd === undefined ? '' : `, with every padded size shared by ${settings.crowd} objects or more`;
  const effect = `${advice.isEstimate ? 'about ' : ''}${formatPercent(gain.to)}${promise}, for ${describeBytes(cost!)}`;
  if (gain.to !== headline.guessProbability) {
    return `The scenario ${gain.scenario} can still go from ${formatPercent(gain.from)} to ${effect}: use ${command}.`;
  }
  return `${at === 0 ? 'To take that to' : 'Or to'} ${effect}, use ${command}.${floor ? ' No scheme does much better.' : ''}`;
}

/** What is wrong with a scheme, why, and what to do about it. Undefined where nothing is. */
function assessmentWarning(
  { observation, advice = [], goal }: Partial<Assessment>,
  commandOf: CommandOf,
): string | undefined {
  if (!observation) return undefined;
  const { headline, scenarios, bareShare } = observation;
  const missed = goal?.met === false ? goal : undefined;
  if (!headline.poor && !missed) return observation.crowd?.alone ? describeUndoneCrowd(observation) : undefined;
  const poorest = scenarios[headline.scenario]!.poor
    ? [headline.scenario]
    : SCENARIO_NAMES.filter((name) => scenarios[name]?.poor);
  const isBare = bareShare > POOR_BARE_SHARE;
  const faults = [
    ...poorest.slice(0, 1).map((name) => `an ${describeFeat(name, scenarios[name]!.guessProbability)}`),
    ...(isBare ? [`${formatPercent(bareShare)} of responses are sent without padding`] : []),
  ];
  const floor = missed?.floor ?? advice[0]?.floor;
  return [
    missed &&
      `--max-guess ${formatBudget(missed.maxGuess)} cannot be reached${missed.floor ? `: the floor is ${formatPercent(missed.floor.guessProbability)}` : ''}.`,
    missed?.floor && describeFloor(missed.floor),
    headline.poor && `Protection is poor: ${faults.join(', and ')}.`,
    isBare && floor?.cause !== 'unpadded' && BARE_REMEDY,
    ...advice.map((one, at) => describeAdvice(one, at, commandOf)),
    !missed && floor && describeFloor(floor),
    observation.crowd?.alone && describeUndoneCrowd(observation),
  ]
    .filter(Boolean)
    .join(' ');
}

export interface Verdicts extends Partial<Assessment> {
  /** For gzip clients, or for all. */
  readonly verdict?: Verdict;
  readonly identityVerdict?: Verdict;
}

/** One warning at most, with one thing to do: for visits, else for most clients' objects, else for the others'. */
export function protectionWarning(verdicts: Verdicts, commandOf: CommandOf = bareCommand): string | undefined {
  const { verdict, identityVerdict, visits, observation } = verdicts;
  if (observation) {
    const isOtherClientsTurn =
      identityVerdict && !observation.scenarios.arrival && !observation.scenarios.video && !verdicts.goal;
    return (
      assessmentWarning(verdicts, commandOf) ??
      (isOtherClientsTurn
        ? verdictWarning(identityVerdict, commandOf, ' for clients that do not accept gzip')
        : undefined)
    );
  }
  const objects =
    (verdict && verdictWarning(verdict, commandOf)) ??
    (identityVerdict && verdictWarning(identityVerdict, commandOf, ' for clients that do not accept gzip'));
  if (!visits?.poor) return objects;
  const fault = `Protection is poor: an observer names the page in ${formatPercent(visits.guessProbability)} of visits.`;
  if (visits.remedy) return `${fault} ${describeRemedy(visits.remedy, 0, commandOf)}`;
  const help =
    describeVisitFlags(visits) ?? 'No option reduces this. The most exposed pages show what gives them away.';
  return [fault, help, objects].filter(Boolean).join(' ');
}
