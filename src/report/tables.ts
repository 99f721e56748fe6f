import type { Encoding } from '../catalog/catalog.js';
import { SCENARIO_NAMES, type Observation } from '../observer/observation.js';
import { formatBits, formatBudget, formatBytes, formatGrowth, formatPercent } from './format.js';
import type { ExposedObject, SchemeSummary } from '../plan/summary.js';
import { gridFactorOf, hasFactorLimit, type Settings } from '../scheme/settings.js';
import { nounOf, present, REASONS, SCENARIO_TITLES } from './scenarios.js';

/** A table as text, for a terminal or a page to lay out. */
export interface Table {
  /** A column with no `kind` holds figures. */
  readonly columns: readonly { readonly title: string; readonly kind?: 'text' | 'key' }[];
  readonly rows: readonly (readonly string[])[];
  /** The row to highlight. */
  readonly marked?: number;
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
  const figures = ['Guessed', 'Bytes', 'Worst', 'Leakage', 'Max leak'];
  return {
    columns: [
      ...['Algorithm', 'Limits'].map((title) => ({ title, kind: 'text' as const })),
      ...figures.map((title) => ({ title })),
    ],
    rows: schemes.map((scheme) => [
      schemeName(scheme),
      limitLabel(scheme),
      formatPercent(scheme.guessProbability),
      formatGrowth(scheme.bandwidthMultiplier),
      formatGrowth(scheme.maxOverhead),
      formatBits(scheme.mutualInformation),
      formatBits(scheme.maxLeakage),
    ]),
    marked,
  };
}

export function exposedTable(objects: readonly ExposedObject[]): Table {
  return {
    columns: [
      { title: 'Object', kind: 'key' },
      { title: 'Certainty' },
      { title: 'Size' },
      { title: 'Requests' },
      { title: 'Padded size', kind: 'text' },
    ],
    rows: objects.map(({ key, size, share, certainty, alone }) => [
      key,
      formatPercent(certainty),
      formatBytes(size),
      formatPercent(share),
      alone ? 'unique' : 'shared',
    ]),
  };
}

export function scenarioTable({ scenarios, headline }: Pick<Observation, 'headline' | 'scenarios'>): Table {
  const names = SCENARIO_NAMES.filter((name) => scenarios[name]);
  return {
    columns: [
      { title: 'Scenario', kind: 'text' },
      { title: 'What the reader fetches', kind: 'text' },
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

const LISTED_EXPOSED = 5;

/** The pages, videos or objects that an observer is surest of. */
export function namedTable(named: Observation['named']): Table {
  const noun = nounOf(named);
  return {
    columns: [
      { title: noun[0].toUpperCase() + noun.slice(1), kind: 'key' },
      { title: 'Certainty' },
      { title: 'Given away by', kind: 'text' },
    ],
    rows: named.exposed
      .slice(0, LISTED_EXPOSED)
      .map(({ key, certainty, reason, requests }) => [
        key,
        formatPercent(certainty),
        reason === 'own-files' && requests === 1 ? 'loading no other files' : REASONS[reason],
      ]),
  };
}
