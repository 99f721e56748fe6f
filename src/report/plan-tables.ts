import type { Comparison, Solved } from '../plan/comparison.js';
import { formatBytes, formatCount, formatGrowth, formatPercent } from './format.js';
import type { Plan } from '../plan/plan.js';
import type { AlgorithmName } from '../scheme/settings.js';
import { schemeLabel, schemeTable, tableOf, type Table } from './tables.js';

/** The default scheme, and the one that most sites should use. */
const USUAL_ALGORITHMS: readonly AlgorithmName[] = ['pop', 'budget'];

/** The indexes of the schemes to show. padme is there once at most: it is the same at every factor. */
export function shownSchemes({ candidates, recommended, choices }: Plan, all: boolean): number[] {
  const padme = [candidates[recommended], ...candidates].find(({ algorithm }) => algorithm === 'padme');
  return [...candidates.keys()].filter((index) => {
    const { algorithm } = candidates[index];
    if (algorithm === 'padme' && candidates[index] !== padme) return false;
    const isAsked = choices.algorithms !== undefined || algorithm === 'crowd';
    return all || isAsked || index === recommended || USUAL_ALGORITHMS.includes(algorithm);
  });
}

export function comparisonTable(plan: Plan, { schemes }: Comparison, all: boolean): Table {
  const shown = shownSchemes(plan, all);
  return schemeTable(
    shown.map((index) => schemes[index].summary),
    plan.gains ? shown.indexOf(plan.recommended) : -1,
  );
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
      schemeLabel(solved.summary),
      ...bands[row].map(({ overhead, crowd }) => `${formatGrowth(overhead)}, ${formatCount(Math.round(crowd))} alike`),
    ]),
    marked: schemes.indexOf(plan.main.schemes[plan.recommended]),
  };
}

/** The targets that an observer picks out best under the recommended scheme. */
export function targetTable({ main, recommended, targets = [] }: Plan, count: number): Table {
  const areas = main.detail(main.schemes[recommended]).targets?.areas ?? [];
  const easiest = targets.map((index, at) => ({ index, area: areas[at] })).sort((a, b) => b.area - a.area);
  return tableOf(easiest.slice(0, count), [
    { title: 'Target', kind: 'key', cell: ({ index }) => main.catalog.keys[index] },
    { title: 'Exposure', cell: ({ area }) => area.toFixed(3) },
    { title: 'Size', cell: ({ index }) => formatBytes(main.catalog.sizes[index]) },
  ]);
}

export function videoCostTable({ videoCosts, videoCrowds }: Plan): Table {
  const table = tableOf(videoCosts, [
    { title: 'Group size', cell: ({ crowd }) => String(crowd) },
    { title: 'Bytes', cell: ({ extraBytes }) => formatGrowth(1 + extraBytes) },
    { title: 'Named in a minute', cell: ({ partGuessProbability }) => formatPercent(partGuessProbability) },
    { title: 'Named in a whole viewing', cell: ({ guessProbability }) => formatPercent(guessProbability) },
  ]);
  return { ...table, marked: videoCosts.findIndex(({ crowd }) => crowd === videoCrowds?.table.crowd) };
}
