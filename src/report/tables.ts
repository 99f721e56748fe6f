import type { Encoding } from '../catalog/catalog.js';
import { formatBits, formatBudget, formatBytes, formatGrowth, formatPercent } from './format.js';
import type { ExposedObject, SchemeSummary } from '../plan/summary.js';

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
  'Leakage (mutual information) and max leak (maximal leakage) are in bits; lower is better. Guess: how often the best guess at ' +
  'the object is right. Named: requests named with over 90% certainty. Worst: the most that one object grows.';

/** A scheme's cost limit in a few characters. */
export function limitLabel({ algorithm, maxFactor, budget }: SchemeSummary): string {
  if (algorithm === 'padme') return 'fixed';
  return budget === undefined ? `c=${maxFactor}` : `c=${maxFactor}, ${formatBudget(budget)}`;
}

export function schemeTable(schemes: readonly SchemeSummary[], marked: number): Table {
  const figures = ['Leakage', 'Max leak', 'Guess', 'Named', 'Bytes', 'Worst'];
  return {
    columns: [
      ...['Algorithm', 'Per', 'Limit'].map((title) => ({ title, kind: 'text' as const })),
      ...figures.map((title) => ({ title })),
    ],
    rows: schemes.map((scheme) => [
      scheme.algorithm,
      scheme.mode.replace('per-', ''),
      limitLabel(scheme),
      formatBits(scheme.mutualInformation),
      formatBits(scheme.maxLeakage),
      formatPercent(scheme.guessProbability),
      formatPercent(scheme.namedShare),
      formatGrowth(scheme.bandwidthMultiplier),
      formatGrowth(scheme.maxOverhead),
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
