import { SCENARIO_NAMES } from '../observer/observation.js';
import { POOR_BARE_SHARE } from '../observer/protection.js';
import type { Advice } from '../plan/advice.js';
import type { Assessment } from '../plan/assess.js';
import type { Protection, Remedy, Verdict } from '../plan/verdict.js';
import { formatBudget, formatPercent } from './format.js';
import {
  BARE_REMEDY,
  describeBytes,
  describeFeat,
  describeFloor,
  describeUndoneCrowd,
  SCENARIO_TITLES,
} from './scenarios.js';
import { bareCommand, type CommandOf } from './serve-command.js';

type Verdicts = Pick<Assessment, 'observation'> & Partial<Assessment> & { readonly identityVerdict?: Verdict };

/** "5.0% more bytes", with the whole cost beside it where that is known. */
export const describeCost = ({ bandwidthMultiplier, wholeMultiplier }: Protection): string =>
  describeBytes({ multiplier: bandwidthMultiplier, wholeMultiplier });

function describeRemedy(remedy: Remedy, at: number, commandOf: CommandOf): string {
  const { settings, guessProbability } = remedy;
  const promise = settings.crowd === undefined ? '' : `, with every object in a crowd of ${settings.crowd} or more`;
  const effect = `${formatPercent(guessProbability)}${promise}, for ${describeCost(remedy)}`;
  return `${at === 0 ? 'To take that to' : 'Or to'} ${effect}, use \`${commandOf(settings)}\`.`;
}

function describeExposure({ guessProbability, namedShare }: Protection): string {
  const named = namedShare > 0 ? `is all but sure of ${formatPercent(namedShare)} of requests, and ` : '';
  return `an observer ${named}guesses right ${formatPercent(guessProbability)} of the time`;
}

/** What is wrong for the clients that the headline is not about, and the flags that would fix it. */
function identityWarning(verdict: Verdict, commandOf: CommandOf): string | undefined {
  if (!verdict.poor) return undefined;
  const remedies = verdict.remedies.map((remedy, at) => describeRemedy(remedy, at, commandOf));
  return [`Protection is poor for clients that do not accept gzip: ${describeExposure(verdict)}.`, ...remedies].join(
    ' ',
  );
}

function describeAdvice(advice: Advice, at: number, commandOf: CommandOf): string {
  const { settings, coverRequests, inlineImages, gain, headline, cost, floor } = advice;
  const command = `\`${commandOf(settings, { coverRequests, inlineImages })}\``;
  const promise =
    settings.crowd === undefined ? '' : `, with every padded size shared by ${settings.crowd} objects or more`;
  const effect = `${advice.isEstimate ? 'about ' : ''}${formatPercent(gain.to)}${promise}, for ${describeBytes(cost!)}`;
  if (gain.to !== headline.guessProbability) {
    return `Padding can still help with ${SCENARIO_TITLES[gain.scenario].toLowerCase()}, where ${formatPercent(gain.from)} of guesses are right. To take that to ${effect}, use ${command}.`;
  }
  return `${at === 0 ? 'To take that to' : 'Or to'} ${effect}, use ${command}.${floor ? ' No scheme does much better.' : ''}`;
}

/** What is wrong with a scheme, why, and what to do about it. Undefined where nothing is. */
function assessmentWarning({ observation, advice = [], goal }: Verdicts, commandOf: CommandOf): string | undefined {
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

/** One warning at most, with one thing to do: for most clients, or else for those that do not accept gzip. */
export function protectionWarning(verdicts: Verdicts, commandOf: CommandOf = bareCommand): string | undefined {
  const { identityVerdict, observation, goal } = verdicts;
  const { arrival, video } = observation.scenarios;
  const concernsPrograms = identityVerdict && !arrival && !video && !goal;
  return (
    assessmentWarning(verdicts, commandOf) ??
    (concernsPrograms ? identityWarning(identityVerdict, commandOf) : undefined)
  );
}
