import { paddedSizeShares } from '../../scheme/measures/exposure.js';
import { emptyLadder } from '../../scheme/ladder.js';
import { type AlgorithmName, resolveSettings } from '../../scheme/settings.js';
import { sweepAround } from '../../plan/candidates.js';
import type { Solved } from '../../plan/comparison.js';
import { formatBits, formatBytes, formatGrowth, formatPercent } from '../format.js';
import type { Plan } from '../../plan/plan.js';
import { representatives } from '../plan-tables.js';
import type { OnProgress } from '../../catalog/files/text-file.js';
import { schemeLabel } from '../tables.js';

/** The text is shown when the pointer is near. */
type Point = [x: number, y: number, text: string];

interface Series {
  readonly label: string;
  readonly colour: string;
  readonly look: 'line' | 'dashed' | 'level' | 'ring' | 'area' | 'bars';
  readonly points: Point[];
}

interface Axis {
  readonly label: string;
  readonly unit: 'percent' | 'bytes' | 'bits';
  readonly log?: boolean;
}

/** What the page's script draws. */
export interface Chart {
  readonly x: Axis;
  readonly y: Axis;
  readonly series: Series[];
}

// Readable on a light page and a dark one. Per-request schemes are also dashed, so colour is never the only sign.
const COLOURS: Record<AlgorithmName, string> = {
  pop: '#2b7fe0',
  prp: '#2fb4d8',
  'prp-ba': '#7d74e8',
  pwod: '#c05bc4',
  budget: '#12996b',
  'prp-budget': '#72b52c',
  'p-alpaca': '#dba00e',
  'd-alpaca': '#e2702a',
  padme: '#a9745b',
  crowd: '#d6558a',
};
const [GREY, RED] = ['#8a93a3', '#e23b4e'];
/** Where schemes that cost nothing stand on the logarithmic axis. */
const LEAST_DRAWN_COST = 1e-4;
const HISTOGRAM_BINS = 300;

function seriesOf({ summary }: Solved, label: string, points: Point[]): Series {
  return { label, colour: COLOURS[summary.algorithm], look: summary.mode === 'per-object' ? 'line' : 'dashed', points };
}

export function tradeOffChart(plan: Plan, onProgress: OnProgress): Chart {
  const { main } = plan;
  const pointOf = (solved: Solved): Point => {
    const { bandwidthMultiplier, mutualInformation } = solved.summary;
    const text = `${schemeLabel(solved.summary)}: ${formatBits(mutualInformation)} bits, ${formatGrowth(bandwidthMultiplier)}`;
    return [Math.max(bandwidthMultiplier - 1, LEAST_DRAWN_COST), mutualInformation, text];
  };
  const sweep = sweepAround(plan.candidates, plan.catalog.keys.length);
  const swept = sweep.map((settings, done) => {
    onProgress(done, sweep.length);
    return main.solve(settings);
  });
  const all = [...main.schemes, ...swept];
  const curves = representatives(plan).map((solved) => {
    const { algorithm, maxFactor, budget } = solved.summary;
    const onCurve = ({ summary }: Solved): boolean =>
      summary.algorithm === algorithm && (budget === undefined || summary.maxFactor === maxFactor);
    return seriesOf(solved, algorithm, all.filter(onCurve).map(pointOf));
  });
  const bare = `no padding: ${formatBits(main.unpaddedBits)} bits`;
  const level = all.map((solved): Point => [pointOf(solved)[0], main.unpaddedBits, bare]);
  return {
    x: { label: 'Extra bytes', unit: 'percent', log: true },
    y: { label: 'Leakage (bits)', unit: 'bits' },
    series: [
      { label: 'no padding', colour: GREY, look: 'level', points: level },
      // The curves lie close together, and the optimal ones should be on top.
      ...curves.reverse(),
      { label: 'recommended', colour: RED, look: 'ring', points: [pointOf(main.schemes[plan.recommended])] },
    ],
  };
}

export function sizeChart({ main, recommended }: Plan): Chart {
  const solved = main.schemes[recommended];
  const before = paddedSizeShares(main.table, emptyLadder(resolveSettings({ maxFactor: 1 })));
  const after = paddedSizeShares(main.table, solved.ladder);
  const low = Math.max(before.sizes[0], 1) / 1.1;
  const span = Math.log((Math.max(before.sizes.at(-1)!, after.sizes.at(-1)!, 1) * 1.1) / low);
  const histogram = ({ sizes, shares }: typeof before, label: string): Point[] => {
    const bins = new Float64Array(HISTOGRAM_BINS);
    sizes.forEach(
      (size, at) => (bins[Math.floor((Math.log(Math.max(size, 1) / low) / span) * bins.length)] += shares[at]),
    );
    return Array.from(bins, (share, bin) => {
      const size = low * Math.exp(((bin + 0.5) / bins.length) * span);
      return [size, share, `${label}: ${formatPercent(share)} of requests near ${formatBytes(size)}`];
    });
  };
  return {
    x: { label: 'Size', unit: 'bytes', log: true },
    y: { label: 'Share of requests', unit: 'percent' },
    series: [
      { label: 'before', colour: GREY, look: 'area', points: histogram(before, 'before') },
      { label: 'after', colour: COLOURS[solved.summary.algorithm], look: 'bars', points: histogram(after, 'after') },
    ],
  };
}

export function targetChart(plan: Plan): Chart {
  return {
    x: { label: 'Recall', unit: 'percent' },
    y: { label: 'Precision', unit: 'percent' },
    series: representatives(plan).map((solved) => {
      const points = plan.main.targetCurve(solved).map(({ recall, precision }): Point => {
        const text = `${schemeLabel(solved.summary)}: recall ${formatPercent(recall)}, precision ${formatPercent(precision)}`;
        return [recall, precision, text];
      });
      return seriesOf(solved, solved.summary.algorithm, points);
    }),
  };
}
