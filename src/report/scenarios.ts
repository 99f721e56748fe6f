import { printable } from '../catalog/bad-input.js';
import {
  SCENARIO_NAMES,
  type ExposureReason,
  type Gap,
  type Observation,
  type ReaderCost,
  type ScenarioName,
} from '../observer/observation.js';
import type { Floor } from '../observer/search/floor.js';
import { countOf, formatBudget, formatCount, formatPercent } from './format.js';
import type { Table } from './tables.js';

/** Past this, a high figure is due to popularity more than to lengths, and the reader must be told. */
const NOTABLE_BLIND_GUESS = 0.4;
/** A smaller share of responses without padding is not worth a line. */
const NOTABLE_BARE_SHARE = 0.01;
const LISTED_KEYS = 5;

export const SCENARIO_TITLES: Record<ScenarioName, string> = {
  object: 'One object',
  arrival: 'A page opened from a search result',
  'next-page': 'The next page, reached by a link',
  browsing: 'Five pages in a row',
  video: 'A video',
  'map-view': 'A view of the map',
  sequence: 'A whole sequence',
};

/** What the observer does, and on which occasions. */
const FEATS: Record<ScenarioName, [string, string]> = {
  object: ['guesses which object was fetched', 'the time'],
  arrival: ['names the page in', 'arrivals'],
  'next-page': ['names the page after', 'clicks'],
  browsing: ['who follows a reader over five pages names', 'them'],
  video: ['names the video in', 'viewings'],
  'map-view': ['names the place in', 'map views'],
  sequence: ['names the whole sequence', 'the time'],
};

/** "observer names the page in 61.0% of arrivals", with no article. */
export function describeFeat(scenario: ScenarioName, guessProbability: number): string {
  const [feat, occasions] = FEATS[scenario];
  return `observer ${feat} ${formatPercent(guessProbability)} of ${occasions}`;
}

/** The sentence that every report opens with. */
export function describeHeadline({ headline, scenarios }: Pick<Observation, 'headline' | 'scenarios'>): string {
  const { unpaddedGuessProbability, blindGuessProbability } = scenarios[headline.scenario]!;
  const lead = `An ${describeFeat(headline.scenario, unpaddedGuessProbability)} without padding and ${formatPercent(headline.guessProbability)} with it.`;
  if (blindGuessProbability <= NOTABLE_BLIND_GUESS) return lead;
  return `${lead} Always guessing the most popular one is right ${formatPercent(blindGuessProbability)} of the time, and no padding changes that.`;
}

export const listKeys = (keys: readonly string[], count = keys.length): string =>
  keys.slice(0, LISTED_KEYS).map(printable).join(', ') +
  (count > LISTED_KEYS ? ` and ${formatCount(count - LISTED_KEYS)} more` : '');

const REASONS: Record<ExposureReason, string> = {
  unpadded: 'being sent without padding',
  size: 'a padded size that no other has',
  'own-files': 'the files loaded with it',
  'request-length': 'the length of the path',
  'title-length': "the video's length",
  popularity: 'popularity',
  'small-crowd': 'having few others that look alike',
};

export function describeNamed({ named: { kind, count, of, reasons, exposed } }: Observation): string | undefined {
  if (count === 0) return undefined;
  const causes = Object.entries(reasons)
    .sort(([, a], [, b]) => b - a)
    .map(([reason, some]) => `${formatCount(some)} by ${REASONS[reason as ExposureReason]}`);
  const keys = exposed.slice(0, count).map(({ key }) => key);
  return (
    `${formatCount(count)} of ${countOf(of, kind)} ${count === 1 ? 'is' : 'are'} named with certainty${kind === 'page' ? ' on arrival' : ''}: ` +
    `${causes.join(', ')}.${kind === 'title' ? ` The titles are ${listKeys(keys, count)}.` : ''}`
  );
}

const moreBytes = (multiplier: number): string =>
  multiplier < 1 ? `${formatPercent(1 - multiplier)} fewer bytes` : `${formatPercent(multiplier - 1)} more bytes`;

/** "5.0% more bytes", with the whole cost beside it where that is known. */
export function describeBytes({
  multiplier,
  wholeMultiplier,
}: Pick<ReaderCost, 'multiplier' | 'wholeMultiplier'>): string {
  if (wholeMultiplier === undefined) return moreBytes(multiplier);
  return `${moreBytes(multiplier)} in bodies and ${formatPercent(wholeMultiplier - 1)} with heads and framing`;
}

export function describeReaderCost(cost: ReaderCost): string {
  const { pageMultiplier, arrivalMultiplier, causes, unspent } = cost;
  return [
    `Readers download ${describeBytes(cost)}.`,
    pageMultiplier &&
      arrivalMultiplier &&
      `A next page takes ${moreBytes(pageMultiplier)}, and a whole arrival ${moreBytes(arrivalMultiplier)}.`,
    causes.includes('uncompressed') &&
      'That includes pages that sizeveil may not compress, because they are private or depend on a cookie.',
    causes.includes('vary-cookie') &&
      'It includes files with Vary: Cookie, which the cover cookie makes browsers fetch for every page.',
    unspent &&
      `Only ${formatPercent(unspent.spent)} of the budget of ${formatBudget(unspent.budget)} can be spent, because no object may grow by more than a factor of ${unspent.maxFactor} (--max-factor).`,
  ]
    .filter(Boolean)
    .join(' ');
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
    return `The Content-Security-Policy of ${countOf(pages, 'page')} forbids the fetch that covers requests.`;
  if (cause === 'dash')
    return `DASH video (${countOf(pages, 'manifest')}) is not judged. Assume that an observer names it.`;
  if (cause === 'unread-playlists')
    return `HLS video (${countOf(pages, 'playlist')}) was not read, so it is not judged. Assume that an observer names it.`;
  const who =
    pages > 0
      ? 'a player that does not accept gzip, such as ffmpeg,'
      : 'a client that does not accept gzip, such as apt,';
  return `Behind a CDN or proxy, ${who} gets no padding on most objects.`;
}

export function describeGaps({ gaps }: Pick<Observation, 'gaps'>): string[] {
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
  const alone = crowd.alone > 0 ? `, and ${formatCount(crowd.alone)} of them stand alone` : '';
  return `An observer also sees the request's length. That leaves ${countOf(crowd.short, 'object')} without a crowd of ${crowd.size}${alone}.`;
}

/** A few short lines: the verdict, what is still exposed, the cost, and what the figures leave out. */
export function summaryLines(observation: Observation): string[] {
  const { bareShare, cost, targets, scenarios } = observation;
  const { guessProbability = 0, partGuessProbability = 0 } = scenarios.video ?? {};
  return [
    describeHeadline(observation),
    formatPercent(partGuessProbability) !== formatPercent(guessProbability) &&
      `From one minute of a video, without its whole length, an observer names it in ${formatPercent(partGuessProbability)} of viewings.`,
    bareShare >= NOTABLE_BARE_SHARE && `${formatPercent(bareShare)} of responses are sent without padding.`,
    describeNamed(observation),
    targets?.[0] &&
      `The most exposed target, ${printable(targets[0].key)}, is named with ${formatPercent(targets[0].certainty)} certainty.`,
    observation.crowd?.alone === 0 && describeUndoneCrowd(observation),
    cost && describeReaderCost(cost),
    ...describeGaps(observation),
  ].filter((line) => typeof line === 'string');
}

export const BARE_REMEDY =
  'Behind a CDN or proxy, a client that does not accept gzip gets little or no padding. End TLS at sizeveil (--position edge) to pad for it.';

/** Why no scheme does better, and what would. */
export function describeFloor({ cause, scenario, aloneCount, alone }: Floor): string {
  const noun = scenario === 'video' ? 'title' : scenario === 'object' ? 'object' : 'page';
  const which = (how: string): string =>
    aloneCount > 0
      ? ` ${countOf(aloneCount, noun)} ${aloneCount === 1 ? 'is' : 'are'} ${how}: ${listKeys(alone, aloneCount)}.`
      : '';
  return {
    limits: 'The cause is the limit that --budget or --max-factor sets. Raise it or leave it out.',
    unpadded: BARE_REMEDY,
    popularity: 'The cause is popularity: the most popular choice is right that often, whatever the observer sees.',
    'request-length':
      `The cause is the length of the request's path, which padding does not hide${scenario === 'arrival' ? ', and a first request has no cover cookie' : ''}.` +
      `${which('named however they are padded')} Give more paths the same length to lower it.`,
    'own-files':
      `The cause is the number of files that each page loads, and the lengths of their paths.${which('named however they are padded')} ` +
      'Inline those files (--inline-images does so for images), or load the same files on every page.',
    links:
      "The cause is the links between pages, together with their paths' lengths. To lower it, give more paths the same length, and use --cover-requests and --inline-images.",
    'title-length': `The cause is the videos' lengths, which a whole viewing shows.${which('alone at their length')} Only titles with the same number of segments hide each other.`,
    'request-count':
      "The cause is the number of requests in each sequence, and their paths' lengths. Only sequences that are alike in both hide each other.",
    targets: `The cause is the targets' path lengths, own files or popularity.${which('exposed however they are padded')} Give other pages paths of the same length.`,
  }[cause];
}

export function scenarioTable({ scenarios, headline }: Pick<Observation, 'headline' | 'scenarios'>): Table {
  const names = SCENARIO_NAMES.filter((name) => scenarios[name]);
  return {
    columns: [
      { title: 'Scenario', kind: 'text' },
      { title: 'What is named', kind: 'text' },
      { title: 'No padding' },
      { title: 'Padded' },
    ],
    rows: names.map((name) => {
      const { unpaddedGuessProbability, guessProbability } = scenarios[name]!;
      return [name, SCENARIO_TITLES[name], formatPercent(unpaddedGuessProbability), formatPercent(guessProbability)];
    }),
    marked: names.indexOf(headline.scenario),
  };
}
