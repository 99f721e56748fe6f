import { printable } from '../catalog/bad-input.js';
import type { ExposureReason, Gap, Observation, ReaderCost, ScenarioName } from '../observer/observation.js';
import type { VisitVerdict } from '../plan/visit-verdict.js';
import { countOf, formatBudget, formatCount, formatPercent, shortKey } from './format.js';

/** Past this, a high figure is due to popularity more than to lengths, and the reader must be told. */
const NOTABLE_BLIND_GUESS = 0.4;
/** A smaller share of responses without padding is not worth a line. */
const NOTABLE_BARE_SHARE = 0.01;
const LISTED_KEYS = 5;

export type Line = string | false | 0 | undefined;

export const present = (lines: readonly Line[]): string[] => lines.filter((line) => typeof line === 'string');

/** Colour is never the only sign of the level. */
export const LEVEL_TITLES: Record<Observation['level'], string> = {
  protected: 'Protected',
  partial: 'Partly protected',
  poor: 'Poorly protected',
};

export const SCENARIO_TITLES: Record<ScenarioName, string> = {
  object: 'One file or response on its own',
  arrival: 'A first page, as from a search result',
  'next-page': 'The next page, reached by a link',
  browsing: 'Five pages in a row',
  video: 'A video',
  'map-view': 'A view of the map',
  sequence: 'A whole sequence of requests',
};

const FEATS: Record<ScenarioName, (share: string) => string> = {
  object: (share) => `names the right object in ${share} of requests`,
  arrival: (share) => `names ${share} of the pages that readers arrive at`,
  'next-page': (share) => `names ${share} of the pages that readers reach by a link`,
  browsing: (share) => `names ${share} of the pages when readers open five in a row`,
  video: (share) => `names the right video in ${share} of viewings`,
  'map-view': (share) => `names the right place in ${share} of map views`,
  sequence: (share) => `names ${share} of the sequences of requests`,
};

/** "an observer names 61.0% of the pages that readers arrive at" */
export const describeFeat = (scenario: ScenarioName, guessProbability: number): string =>
  `an observer ${FEATS[scenario](formatPercent(guessProbability))}`;

/** The sentence that every report opens with. */
export function describeHeadline({ headline, scenarios }: Pick<Observation, 'headline' | 'scenarios'>): string {
  const { unpaddedGuessProbability, blindGuessProbability } = scenarios[headline.scenario]!;
  const feat = FEATS[headline.scenario](formatPercent(headline.guessProbability));
  const lead = `An observer of the encrypted traffic ${feat} (${formatPercent(unpaddedGuessProbability)} without padding).`;
  if (blindGuessProbability <= NOTABLE_BLIND_GUESS) return lead;
  return `${lead} Always guessing the most popular one is right ${formatPercent(blindGuessProbability)} of the time, and no padding changes that.`;
}

export const listKeys = (keys: readonly string[], count = keys.length): string =>
  keys.slice(0, LISTED_KEYS).map(printable).join(', ') +
  (count > LISTED_KEYS ? ` and ${formatCount(count - LISTED_KEYS)} more` : '');

/** Each follows "given away by". */
export const REASONS: Record<ExposureReason, string> = {
  unpadded: 'being sent without padding',
  size: 'a unique padded size',
  'own-files': 'the files that the page loads',
  'request-length': 'size and the length of the URL',
  'title-length': "the video's duration",
  popularity: 'high popularity',
  'small-crowd': 'having few look-alikes',
};

export const nounOf = ({ kind }: Observation['named']): string => (kind === 'title' ? 'video' : kind);

export function describeNamed({ named }: Pick<Observation, 'named'>): string | undefined {
  const { kind, count, of, reasons, exposed } = named;
  if (count === 0) return undefined;
  const counts = Object.entries(reasons).sort(([, a], [, b]) => b - a) as [ExposureReason, number][];
  const causes =
    counts.length === 1
      ? `, by ${REASONS[counts[0][0]]}`
      : `: ${counts.map(([reason, some]) => `${formatCount(some)} by ${REASONS[reason]}`).join(', ')}`;
  const keys = exposed.slice(0, count).map(({ key }) => key);
  return (
    `${formatCount(count)} of ${countOf(of, nounOf(named))} ${count === 1 ? 'is' : 'are'} named with certainty` +
    `${kind === 'page' ? ' on arrival' : ''}${causes}.${kind === 'title' ? ` They are ${listKeys(keys, count)}.` : ''}`
  );
}

const more = (multiplier: number): string =>
  multiplier < 1 ? `${formatPercent(1 - multiplier)} fewer` : `${formatPercent(multiplier - 1)} more`;

/** "5.0% more bytes", with the cost of headers and of an arrival beside it, where those are known. */
export function describeBytes(cost: Pick<ReaderCost, 'multiplier' | 'wholeMultiplier' | 'arrivalMultiplier'>): string {
  const { multiplier, wholeMultiplier = multiplier, arrivalMultiplier } = cost;
  const others = present([
    more(wholeMultiplier) !== more(multiplier) && `${more(wholeMultiplier)} with headers`,
    arrivalMultiplier && `${more(arrivalMultiplier)} on arrival`,
  ]);
  return `${more(multiplier)} bytes${others.length > 0 ? ` (${others.join(', ')})` : ''}`;
}

export function describeReaderCost({ pageMultiplier, arrivalMultiplier, causes, unspent, ...all }: ReaderCost): string {
  return present([
    pageMultiplier && arrivalMultiplier
      ? `Readers download ${more(arrivalMultiplier)} bytes on arrival, and ${more(pageMultiplier)} for each next page. ` +
        `Over all files it is ${describeBytes(all)}.`
      : `Readers download ${describeBytes(all)}.`,
    causes.includes('uncompressed') &&
      'Part of that is lost compression: sizeveil does not compress pages that are private or depend on a cookie.',
    causes.includes('vary-cookie') &&
      'Some files have Vary: Cookie, so with --cover-requests browsers fetch them again for every page. That is counted.',
    unspent &&
      `The budget allows ${formatBudget(unspent.budget)} more bytes, but only ${formatPercent(unspent.spent)} can be spent, ` +
        `because no object may grow to more than ${unspent.maxFactor} times its size (--max-factor).`,
  ]).join(' ');
}

const SITE_GAPS: Partial<Record<Gap['cause'], string>> = {
  scripts: 'what scripts load',
  fonts: 'which fonts each page needs',
  'missing-fonts': 'requests for missing fonts',
  'responsive-images': 'which size of an image the browser picks',
  media: 'how much of a video or audio file the browser fetches',
  'other-hosts': 'files from other hosts',
};

function describeOtherGap({ cause, pages }: Gap): string {
  if (cause === 'partial-crawl')
    return `The crawl left ${countOf(pages, 'link')} unread, so the figures are for a part of the site.`;
  if (cause === 'cover-blocked')
    return `The Content-Security-Policy of ${countOf(pages, 'page')} blocks --cover-requests. Add 'self' to its connect-src.`;
  if (cause === 'dash')
    return `The figures leave out DASH video (${countOf(pages, 'manifest')}). Assume that an observer names each video.`;
  if (cause === 'unread-playlists')
    return `The figures leave out HLS video, since ${countOf(pages, 'playlist')} could not be read. Assume that an observer names each video.`;
  const who =
    pages > 0
      ? 'a player that does not accept gzip, such as ffmpeg,'
      : 'a client that does not accept gzip, such as apt,';
  return `Behind a CDN or proxy, ${who} gets no padding on most objects.`;
}

function describeGaps(gaps: readonly Gap[]): string[] {
  const left = gaps.flatMap(({ cause, pages }) =>
    SITE_GAPS[cause] ? `${SITE_GAPS[cause]} (${countOf(pages, 'page')})` : [],
  );
  return [
    ...(left.length > 0 ? [`The figures leave out ${left.join(', ')}. A real observer may name more.`] : []),
    ...gaps.filter(({ cause }) => !SITE_GAPS[cause]).map(describeOtherGap),
  ];
}

export function describeUndoneCrowd({ crowd }: Pick<Observation, 'crowd'>): string | undefined {
  if (!crowd) return undefined;
  const alone = crowd.alone > 0 ? `, and ${formatCount(crowd.alone)} of them look like no other` : '';
  return (
    `--crowd ${crowd.size} hides only sizes, and an observer also sees the length of each URL. ` +
    `That leaves ${countOf(crowd.short, 'object')} in a smaller crowd${alone}.`
  );
}

export const describeBareShare = (share: number): string =>
  `${formatPercent(share)} of responses are sent without padding`;

/** What must stand beside the headline: what else is exposed, and what the figures leave out. */
export function caveatsOf(observation: Observation): string[] {
  const { bareShare, targets, scenarios, gaps } = observation;
  const { guessProbability = 0, partGuessProbability = 0 } = scenarios.video ?? {};
  return present([
    formatPercent(partGuessProbability) !== formatPercent(guessProbability) &&
      `If the viewer stops after a minute, ${describeFeat('video', partGuessProbability)}.`,
    bareShare >= NOTABLE_BARE_SHARE && `${describeBareShare(bareShare)}.`,
    targets?.[0] &&
      `The most exposed target, ${shortKey(targets[0].key)}, is named with ${formatPercent(targets[0].certainty)} certainty.`,
    observation.crowd?.alone === 0 && describeUndoneCrowd(observation),
    ...describeGaps(gaps),
  ]);
}

/** A few short lines: the headline, the verdict with its caveats, and the cost. */
export function summaryLines(observation: Observation): string[] {
  const { level, cost } = observation;
  return present([
    describeHeadline(observation),
    present([`Verdict: ${LEVEL_TITLES[level].toLowerCase()}.`, describeNamed(observation)]).join(' '),
    ...caveatsOf(observation),
    cost && `Cost: ${describeReaderCost(cost)}`,
  ]);
}

export const describeVisitScope = ({ pages, sharedFiles }: VisitVerdict): string =>
  `The site has ${countOf(pages, 'page')}, and ${countOf(sharedFiles, 'shared file')} that a browser fetches only once. ` +
  'The figures count the length of each request and of each response. They leave out timing.';
