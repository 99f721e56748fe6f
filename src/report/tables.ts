import type { Encoding } from '../catalog/catalog.js';
import { SCENARIO_NAMES, type ExposedPage, type Observation } from '../observer/observation.js';
import { formatBits, formatBudget, formatBytes, formatGrowth, formatPercent } from './format.js';
import type { ExposedObject, SchemeSummary } from '../plan/summary.js';
import { gridFactorOf, hasFactorLimit, type Settings } from '../scheme/settings.js';
import { nounOf, present, REASONS, SCENARIO_TITLES } from './scenarios.js';

interface Heading {
  readonly title: string;
  /** A column with no `kind` holds figures. */
  readonly kind?: 'text' | 'key';
}

/** A table as text, for a terminal or a page to lay out. */
export interface Table {
  readonly columns: readonly Heading[];
  readonly rows: readonly (readonly string[])[];
  /** The row to highlight. */
  readonly marked?: number;
}

/** One row for each item. */
export function tableOf<Item>(items: readonly Item[], columns: (Heading & { cell: (item: Item) => string })[]): Table {
  return { columns, rows: items.map((item) => columns.map(({ cell }) => cell(item))) };
}

export const ENCODING_TITLES: Record<Encoding, string> = {
  gzip: 'Clients that accept gzip, as browsers do',
  identity: 'Clients that do not accept gzip',
};

export const SCHEME_LEGEND =
  "These figures count only the size of one response, so they can look better than the verdict. Guessed: how often an observer's " +
  'guess is right. Bytes: the extra traffic. Worst: the most that one object grows. Leakage (mutual information) and ' +
  'max leak (maximal leakage): each bit halves the objects that an observer must choose among, so lower is better.';

/** A ladder with no rungs leaves every size to the grid, whatever algorithm it waits for. */
export const schemeName = ({ algorithm, rungs }: SchemeSummary): string => (rungs === 0 ? 'fixed steps' : algorithm);

/** A scheme's limits, in the words of their flags. */
export function describeLimits(settings: Settings): string {
  const { maxFactor, slack, budget, crowd, maxGuess } = settings;
  return present([
    maxGuess !== undefined && `max-guess ${formatBudget(maxGuess)}`,
    crowd !== undefined && `crowd ${crowd}`,
    budget !== undefined && `budget ${formatBudget(budget)}`,
    hasFactorLimit(settings) && `factor ${maxFactor}`,
    slack > 0 && `slack ${slack}`,
  ]).join(', ');
}

function limitLabel(scheme: SchemeSummary): string {
  if (scheme.algorithm === 'padme') return 'fixed rule';
  if (scheme.rungs === 0) return `factor ${Number((gridFactorOf(scheme) ?? scheme.maxFactor).toPrecision(12))}`;
  return describeLimits(scheme);
}

export const schemeLabel = (scheme: SchemeSummary): string => `${schemeName(scheme)} (${limitLabel(scheme)})`;

export function schemeTable(schemes: readonly SchemeSummary[], marked: number): Table {
  const table = tableOf(schemes, [
    { title: 'Algorithm', kind: 'text', cell: schemeName },
    { title: 'Limits', kind: 'text', cell: limitLabel },
    { title: 'Guessed', cell: ({ guessProbability }) => formatPercent(guessProbability) },
    { title: 'Bytes', cell: ({ bandwidthMultiplier }) => formatGrowth(bandwidthMultiplier) },
    { title: 'Worst', cell: ({ maxOverhead }) => formatGrowth(maxOverhead) },
    { title: 'Leakage', cell: ({ mutualInformation }) => formatBits(mutualInformation) },
    { title: 'Max leak', cell: ({ maxLeakage }) => formatBits(maxLeakage) },
  ]);
  return { ...table, marked };
}

export function exposedTable(objects: readonly ExposedObject[]): Table {
  return tableOf(objects, [
    { title: 'Object', kind: 'key', cell: ({ key }) => key },
    { title: 'Certainty', cell: ({ certainty }) => formatPercent(certainty) },
    { title: 'Size', cell: ({ size }) => formatBytes(size) },
    { title: 'Requests', cell: ({ share }) => formatPercent(share) },
    { title: 'Padded size', kind: 'text', cell: ({ alone }) => (alone ? 'unique' : 'shared') },
  ]);
}

export function scenarioTable({ scenarios, headline }: Pick<Observation, 'headline' | 'scenarios'>): Table {
  const names = SCENARIO_NAMES.filter((name) => scenarios[name]);
  const table = tableOf(names, [
    { title: 'Scenario', kind: 'text', cell: (name) => name },
    { title: 'What the reader fetches', kind: 'text', cell: (name) => SCENARIO_TITLES[name] },
    { title: 'No padding', cell: (name) => formatPercent(scenarios[name]!.unpaddedGuessProbability) },
    { title: 'Padded', cell: (name) => formatPercent(scenarios[name]!.guessProbability) },
  ]);
  return { ...table, marked: names.indexOf(headline.scenario) };
}

const LISTED_EXPOSED = 5;

const describeReason = ({ reason, requests }: ExposedPage): string =>
  reason === 'own-files' && requests === 1 ? 'loading no other files' : REASONS[reason];

/** The pages, videos or objects that an observer is surest of. */
export function namedTable(named: Observation['named']): Table {
  const noun = nounOf(named);
  return tableOf(named.exposed.slice(0, LISTED_EXPOSED), [
    { title: noun[0].toUpperCase() + noun.slice(1), kind: 'key', cell: ({ key }) => key },
    { title: 'Certainty', cell: ({ certainty }) => formatPercent(certainty) },
    { title: 'Given away by', kind: 'text', cell: describeReason },
  ]);
}
