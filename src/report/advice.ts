import { SCENARIO_NAMES, type Observation } from '../observer/observation.js';
import { POOR_BARE_SHARE, POOR_NAMED_SHARE, poorAbove, WORTHWHILE_GAIN } from '../observer/protection.js';
import type { Floor } from '../observer/search/floor.js';
import type { Deployment } from '../observer/subject.js';
import { limitMetBy, type Advice } from '../plan/advice.js';
import type { Assessment } from '../plan/assess.js';
import type { Verdict } from '../plan/verdict.js';
import type { VisitVerdict } from '../plan/visit-verdict.js';
import type { Settings } from '../scheme/settings.js';
import { countOf, formatBudget, formatPercent } from './format.js';
import {
  describeBareShare,
  describeBytes,
  describeFeat,
  describeUndoneCrowd,
  listKeys,
  nounOf,
  present,
} from './scenarios.js';
import { byFlags, switchFlags, type Instruction } from './serve-command.js';

interface Verdicts extends Partial<Assessment> {
  readonly observation: Observation;
  readonly identityVerdict?: Verdict;
  readonly deployment?: Pick<Deployment, 'position' | 'client' | 'neverBare'>;
}

/** What is wrong, and what to do about it. The verdict says the first, so a report that has one shows only the steps. */
export interface Counsel {
  readonly fault?: string;
  readonly steps: readonly string[];
}

/** A higher limit is not worth naming, since it would hold for every scenario. */
const MAX_NAMED_LIMIT = 0.5;
const MISSED_ON_PURPOSE =
  'serve will warn that it cannot meet this --max-guess in the worst case. Keep it, since it protects the other cases.';
const SERVE_HTTPS = 'To pad for it, let clients connect to sizeveil directly, over HTTPS (--position edge).';
const BARE_REMEDY = `Behind a CDN or proxy, a client that does not accept gzip gets little or no padding. ${SERVE_HTTPS}`;
const BARE_VIDEO =
  'Behind a CDN or proxy, a video player that does not accept gzip, such as ffmpeg, gets no padding, so an observer ' +
  `names each video that it plays. ${SERVE_HTTPS}`;

/** Why no scheme does better, and what would. */
function describeFloor({ cause, scenario, aloneCount, alone }: Floor): string {
  const noun = scenario === 'video' ? 'video' : scenario === 'object' ? 'object' : 'page';
  const which =
    aloneCount > 0 ? ` No padding can hide ${countOf(aloneCount, noun)}: ${listKeys(alone, aloneCount)}.` : '';
  const firstRequest = scenario === 'arrival' ? ", and --cover-requests cannot hide in a reader's first request" : '';
  return {
    limits: 'The cause is the limit that --budget or --max-factor sets. Raise it or leave it out.',
    unpadded: BARE_REMEDY,
    popularity: 'The cause is popularity: guessing the most popular one is right that often, whatever the padding.',
    'request-length': `The cause is the length of each URL, which padding does not hide${firstRequest}.${which} To do better, rename ${noun}s so that more URLs have the same length.`,
    'own-files':
      `The cause is the number of files that each page loads, and the lengths of their URLs.${which} ` +
      'To do better, put those files into the page (--inline-images does so for images), or load the same files on every page.',
    links:
      'The cause is the links between pages, which tell an observer what can come next. To do better, give more URLs the same length.',
    'title-length': `The cause is each video's duration, which a whole viewing shows.${which} Only videos with the same number of segments hide each other.`,
    'request-count':
      'The cause is the number of requests in each sequence, and the lengths of their URLs. Only sequences that are alike in both hide each other.',
    targets: `The cause is that some targets stand out by the length of their URL, by the files that they load, or by popularity.${which} To do better, give other pages URLs of the same length.`,
  }[cause];
}

function describeRemedy(at: number, result: string, cost: string, { crowd }: Settings, instruction: string): string {
  const promise = crowd === undefined ? '' : ` and give every ${crowd} objects or more the same size`;
  return `${at === 0 ? 'To' : 'Or to'} lower ${result}${promise}, for ${cost}, ${instruction}.`;
}

function describeAdvice(advice: Advice, at: number, { headline }: Observation, instruct: Instruction): string {
  const { settings, coverRequests, inlineImages, gain, cost } = advice;
  const to = `${advice.isEstimate ? 'about ' : ''}${formatPercent(gain.to)}`;
  const isHeadline = gain.from === headline.guessProbability;
  const result = isHeadline ? `the worst case from ${formatPercent(gain.from)} to ${to}` : `that to ${to}`;
  const instruction = instruct(settings, { coverRequests, inlineImages });
  // What an arrival costs depends on which images are inlined, and an estimate does not know that.
  const bytes = describeBytes(advice.isEstimate ? { multiplier: cost!.multiplier } : cost!);
  const remedy = describeRemedy(isHeadline ? at : 0, result, bytes, settings, instruction);
  return isHeadline ? remedy : `Padding can still help where ${describeFeat(gain.scenario, gain.from)}. ${remedy}`;
}

function describePoor({ headline, scenarios, bareShare }: Observation): string {
  const name = [headline.scenario, ...SCENARIO_NAMES].find((one) => scenarios[one]?.poor);
  const guessing = (): string => {
    const { guessProbability, blindGuessProbability, namedShare = 0 } = scenarios[name!]!;
    const limit = poorAbove(blindGuessProbability);
    return guessProbability > limit
      ? `${describeFeat(name!, guessProbability)} (over ${formatPercent(limit)} counts as poor, since a blind guess gets ${formatPercent(blindGuessProbability)})`
      : `an observer is certain of the object in ${formatPercent(namedShare)} of requests (over ${formatBudget(POOR_NAMED_SHARE)} counts as poor)`;
  };
  const faults = present([name && guessing(), bareShare > POOR_BARE_SHARE && describeBareShare(bareShare)]);
  return `Protection is poor: ${faults.join(', and ')}.`;
}

/** For the clients that the headline is about. */
function mainCounsel(verdicts: Verdicts, instruct: Instruction): Counsel | undefined {
  const { observation, advice = [], goal, deployment } = verdicts;
  const { headline, bareShare, crowd, gaps } = observation;
  const missed = goal?.met === false ? goal : undefined;
  const brokenPromises = present([
    crowd?.alone && describeUndoneCrowd(observation),
    gaps.some(({ cause, pages }) => cause === 'no-gzip' && pages > 0) && BARE_VIDEO,
  ]);
  if (!headline.poor && !missed) return brokenPromises.length > 0 ? { steps: brokenPromises } : undefined;
  const floor = missed ? missed.floor : (advice[0]?.floor ?? verdicts.floor);
  const reachable = limitMetBy(observation);
  const lowest = floor ? `: no padding gets below ${formatPercent(floor.guessProbability)}` : '';
  const hasNoRoom = deployment?.position === 'cdn' && deployment.client === 'identity' && !deployment.neverBare;
  const steps = present([
    missed &&
      `--max-guess ${formatBudget(missed.maxGuess)} cannot be reached${lowest}.${floor ? ` ${describeFloor(floor)}` : ''}`,
    missed && reachable <= MAX_NAMED_LIMIT && `As things are, --max-guess ${formatBudget(reachable)} can be met.`,
    (bareShare > POOR_BARE_SHARE || (hasNoRoom && advice.length === 0)) && floor?.cause !== 'unpadded' && BARE_REMEDY,
    ...advice.map((one, at) => describeAdvice(one, at, observation, instruct)),
    advice[0]?.missesGoal && MISSED_ON_PURPOSE,
    ...explainSwitches(advice[0]?.isEstimate ? ['--inline-images'] : []),
    !missed && floor && `No padding does much better than that. ${describeFloor(floor)}`,
    ...brokenPromises,
  ]);
  return {
    fault: headline.poor ? describePoor(observation) : undefined,
    steps: steps.length > 0 ? steps : ['More padding would gain less than two points.'],
  };
}

function identityCounsel({ poor, guessProbability, remedies }: Verdict, instruct: Instruction): Counsel | undefined {
  if (!poor) return undefined;
  const steps = remedies
    .filter((remedy) => guessProbability - remedy.guessProbability >= WORTHWHILE_GAIN)
    .map(({ settings, guessProbability: to, bandwidthMultiplier: multiplier, wholeMultiplier }, at) => {
      const cost = describeBytes({ multiplier, wholeMultiplier });
      return describeRemedy(at, `that to ${formatPercent(to)}`, cost, settings, instruct(settings));
    });
  const fault = `Protection is poor for clients that do not accept gzip, such as apt: ${describeFeat('object', guessProbability)}.`;
  return { steps: [fault, ...steps] };
}

/** For most clients, or else for those that do not accept gzip. Undefined where nothing calls for a warning. */
export function counselOf(verdicts: Verdicts, instruct: Instruction = byFlags): Counsel | undefined {
  const { identityVerdict, observation, goal } = verdicts;
  const { arrival, video } = observation.scenarios;
  const concernsPrograms = identityVerdict && !arrival && !video && !goal;
  return mainCounsel(verdicts, instruct) ?? (concernsPrograms ? identityCounsel(identityVerdict, instruct) : undefined);
}

/** As one text that needs no verdict beside it. */
export const warningOf = (counsel: Counsel | undefined): string | undefined =>
  counsel && present([counsel.fault, ...counsel.steps]).join(' ');

const SWITCH_EFFECTS: Record<string, string> = {
  '--cover-requests': 'hides the length of each URL behind a cookie of random length',
  '--inline-images': "puts each page's images into its HTML, so the pages' bytes change",
};

export const explainSwitches = (flags: readonly string[]): string[] =>
  flags.map((flag) => `\`${flag}\` ${SWITCH_EFFECTS[flag]}.`);

/** The flags that would help under the same scheme, with their gain. */
function describeVisitFlags(visits: VisitVerdict): string | undefined {
  const { recommended, guessProbability } = visits;
  if (!recommended) return undefined;
  const added = switchFlags(recommended)
    .filter((flag) => !switchFlags(visits).includes(flag))
    .map((flag) => `\`${flag}\`, which ${SWITCH_EFFECTS[flag]}`);
  return (
    `After a click on a link, an observer names ${formatPercent(guessProbability)} of pages. ` +
    `To lower that to about ${formatPercent(recommended.guessProbability)}, add ${added.join(', and ')}.`
  );
}

/** What could still be done where nothing calls for a warning. */
export function optionalSteps({ observation: { named, targets }, visits }: Verdicts): string[] {
  return present([
    visits && describeVisitFlags(visits),
    named.count > 0 &&
      !targets &&
      `If certain ${nounOf(named)}s must be hidden, list them in a file, and give serve \`--targets FILE\` together with \`--max-guess\`.`,
  ]);
}
