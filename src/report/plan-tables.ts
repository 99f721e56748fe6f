import type { Comparison, Solved } from '../plan/comparison.js';
import { formatBytes, formatCount, formatGrowth } from './format.js';
import type { Plan } from '../plan/plan.js';
import { limitLabel, schemeTable, type Table } from './tables.js';

export const schemeLabel = ({ summary }: Solved): string => `${summary.algorithm} (${limitLabel(summary)})`;

/** Every scheme, but padme once: it is the same at every factor. */
export function comparisonTable({ schemes }: Comparison, recommended: number): Table {
  const all = schemes.map(({ summary }) => summary);
  const padme = [all[recommended], ...all].find(({ algorithm }) => algorithm === 'padme');
  const shown = all.filter((scheme) => scheme.algorithm !== 'padme' || scheme === padme);
  return schemeTable(shown, shown.indexOf(all[recommended]));
}

/** One scheme for each algorithm: the recommended one, or else the one at the last factor given. */
export function representatives({ main, recommended }: Plan): Solved[] {
  const schemes = [...main.schemes, main.schemes[recommended]];
  return [...new Map(schemes.map((solved) => [solved.summary.algorithm, solved])).values()];
}

export function sizeBandTable(plan: Plan): Table {
  const schemes = representatives(plan);
  const bands = schemes.map((solved) => plan.main.bySize(solved));
  return {
    columns: [
      { title: 'Scheme', kind: 'text' },
      ...bands[0].map(({ band, smallest, largest }) => ({
        title: `${band} (${formatBytes(smallest)} to ${formatBytes(largest)})`,
      })),
    ],
    rows: schemes.map((solved, row) => [
      schemeLabel(solved),
      ...bands[row].map(({ overhead, crowd }) => `${formatGrowth(overhead)}, 1 of ${formatCount(Math.round(crowd))}`),
    ]),
    marked: schemes.indexOf(plan.main.schemes[plan.recommended]),
  };
}

/** The targets that an observer picks out best under the recommended scheme. */
export function targetTable({ main, recommended, targets = [] }: Plan, count: number): Table {
  const areas = main.detail(main.schemes[recommended]).targets?.areas ?? [];
  return {
    columns: [{ title: 'Target', kind: 'key' }, { title: 'Area' }, { title: 'Size' }],
    rows: targets
      .map((index, at) => ({ index, area: areas[at] }))
      .sort((a, b) => b.area - a.area)
      .slice(0, count)
      .map(({ index, area }) => [main.catalog.keys[index], area.toFixed(3), formatBytes(main.catalog.sizes[index])]),
  };
}
