import type { CurvePoint } from '../../observer/search.js';
import { formatGrowth, formatPercent } from '../format.js';
import { markup, type Markup } from './markup.js';

type Point = Pick<CurvePoint, 'multiplier' | 'guessProbability'>;

const [WIDTH, HEIGHT] = [440, 230];
const [LEFT, RIGHT, TOP, BOTTOM] = [44, 420, 10, 188];
const COST_TICKS = [0, 0.05, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100];
/** The last point falls just short of a round cost, whose tick is still wanted. */
const TICK_OVERHANG = 1.03;
const GUESS_TICKS = [0, 0.25, 0.5, 0.75, 1];

const round = (position: number): number => Math.round(position * 10) / 10;
const percent = (share: number): string => `${Math.round(share * 100)}%`;

/** What more padding buys, as a picture that needs no script. A ring marks `current`. */
export function curvePicture(points: readonly Point[], current: Point, label: string): Markup {
  const limit = Math.max(...[...points, current].map(({ multiplier }) => multiplier - 1), COST_TICKS[1]);
  // Most of the gain comes from the first few percent, and a square root gives them room.
  const xOf = (cost: number): number => round(LEFT + (RIGHT - LEFT) * Math.sqrt(Math.max(cost, 0) / limit));
  const yOf = (guess: number): number => round(BOTTOM - (BOTTOM - TOP) * guess);
  const costTicks = COST_TICKS.filter((tick) => tick === 0 || (tick <= limit * TICK_OVERHANG && tick >= limit / 50));
  const dot = ({ multiplier, guessProbability }: Point, look: string, radius: number): Markup =>
    markup`<circle class="${look}" cx="${xOf(multiplier - 1)}" cy="${yOf(guessProbability)}" r="${radius}"><title>${formatGrowth(multiplier)} bytes: ${formatPercent(guessProbability)}</title></circle>`;
  const line = points
    .toSorted((a, b) => a.multiplier - b.multiplier)
    .map(({ multiplier, guessProbability }) => `${xOf(multiplier - 1)},${yOf(guessProbability)} `);
  return markup`<svg class="curve" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label}">
${GUESS_TICKS.map((tick) => markup`<path d="M${LEFT} ${yOf(tick)}H${RIGHT}"/><text x="${LEFT - 6}" y="${yOf(tick) + 4}" text-anchor="end">${percent(tick)}</text>`)}
${costTicks.map((tick) => markup`<text x="${xOf(tick)}" y="${BOTTOM + 17}" text-anchor="middle">${percent(tick)}</text>`)}
<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 5}" text-anchor="middle">Extra bytes, over all files</text>
<polyline points="${line}"/>${points.map((point) => dot(point, 'point', 3))}${dot(current, 'current', 7)}</svg>`;
}
