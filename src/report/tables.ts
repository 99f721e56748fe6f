import type { Encoding } from '../catalog/catalog.js';
import { formatBits, formatBudget, formatBytes, formatGrowth, formatPercent } from './format.js';
import type { ExposedObject, SchemeSummary } from '../plan/summary.js';
import { gridFactorOf, hasFactorLimit } from '../scheme/settings.js';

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
  'These figures are for padded sizes alone. Guess: how often the best guess at the object is right. Named: requests ' +
  'named with over 90% certainty. Worst: the most that one object grows, which the factor c limits. Leakage (mutual ' +
  'information) and max leak (maximal leakage) are in bits, and lower is better.';

/** A ladder with no rungs leaves every size to the grid, whatever algorithm it waits for. */
export const schemeName = ({ algorithm, rungs }: SchemeSummary): string => (rungs === 0 ? 'grid' : algorithm);

/** A scheme's limits in a few characters. */
export function limitLabel(scheme: SchemeSummary): string {
  const { algorithm, maxFactor, budget, crowd, maxGuess, rungs } = scheme;
  if (algorithm === 'padme') return 'fixed';
  if (rungs === 0) return `c=${Number((gridFactorOf(scheme) ?? maxFactor).toPrecision(12))}`;
  return [
    ...(maxGuess === undefined ? [] : [`guess ${formatBudget(maxGuess)}`]),
    ...(crowd === undefined ? [] : [`K=${crowd}`]),
    ...(hasFactorLimit(scheme) ? [`c=${maxFactor}`] : []),
    ...(budget === undefined ? [] : [formatBudget(budget)]),
  ].join(', ');
}

export const schemeLabel = (scheme: SchemeSummary): string => `${schemeName(scheme)} (${limitLabel(scheme)})`;

export function schemeTable(schemes: readonly SchemeSummary[], marked: number): Table {
  const figures = ['Guess', 'Named', 'Bytes', 'Worst', 'Leakage', 'Max leak'];
  return {
    columns: [
      ...['Algorithm', 'Per', 'Limit'].map((title) => ({ title, kind: 'text' as const })),
      ...figures.map((title) => ({ title })),
    ],
    rows: schemes.map((scheme) => [
      schemeName(scheme),
      scheme.mode.replace('per-', ''),
      limitLabel(scheme),
      formatPercent(scheme.guessProbability),
      formatPercent(scheme.namedShare),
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
      alone ? 'its own' : 'shared',
    ]),
  };
}
