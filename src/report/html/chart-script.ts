import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** Runs in the browser, after uPlot. Draws the `Chart` in each element's `data-chart`. */
const DRAW = `
const short = (value) => Number(value.toPrecision(3));
const UNITS = {
  bits: short,
  percent: (value) => short(value * 100) + '%',
  bytes(value) {
    const power = Math.max(0, Math.floor(Math.log10(short(value)) / 3));
    return short(value / 1000 ** power) + ' ' + ['B', 'kB', 'MB', 'GB', 'TB', 'PB'][power];
  },
};
const themed = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(name);
const LOOKS = {
  line: (fill) => ({ points: { show: true, size: 6, fill } }),
  dashed: () => ({ dash: [6, 4], points: { show: true, size: 6, fill: themed('--card') } }),
  level: () => ({ dash: [2, 4], points: { show: false } }),
  ring: () => ({ points: { show: true, size: 18, width: 2.5, fill: 'transparent' } }),
  area: (colour) => ({ width: 1, fill: colour + '66', points: { show: false } }),
  bars: (fill) => ({ width: 0, fill, paths: uPlot.paths.bars({ size: [0.7, 4, 1] }), points: { show: false } }),
};

// Powers of ten, with twos and fives where they fit, and even steps where the range is too narrow for those.
function logTicks(plot, _, min, max) {
  const room = plot.width / 75;
  const first = Math.floor(Math.log10(min));
  const powers = Array.from({ length: Math.ceil(Math.log10(max)) - first + 1 }, (_, at) => 10 ** (first + at));
  const ticksAt = (steps) => powers.flatMap((power) => steps.map((step) => step * power)).filter((x) => x >= min && x <= max);
  const ticks = [[1, 2, 5], [1, 3]].map(ticksAt).find((some) => some.length <= room) ?? ticksAt([1]);
  const every = Math.ceil(ticks.length / room);
  return ticks.length > 1 ? ticks.filter((_, at) => at % every === 0) : [1, 3, 5].map((at) => min + (at * (max - min)) / 6);
}

function axis({ label, unit, log }, size) {
  const rule = { stroke: themed('--rule'), width: 1 };
  const font = '12px system-ui, sans-serif';
  return {
    label, size, font, labelFont: font, labelSize: 20, stroke: themed('--dim'), grid: rule, ticks: rule,
    values: (_, ticks) => ticks.map(UNITS[unit]),
    ...(log && { splits: logTicks, filter: (_, ticks) => ticks }),
  };
}

// Room for the longest tick, so that the axis's label stands clear of it.
function widthOfTicks(plot, texts) {
  return 28 + 8 * Math.max(3, ...(texts ?? []).map((text) => String(text).length));
}

function nearestText(plot, series) {
  let [least, nearest] = [40, ''];
  series.forEach(({ points }, at) => {
    if (plot.cursor.left < 0 || !plot.series[at + 1].show) return;
    for (const [x, y, text] of points) {
      const distance = Math.hypot(plot.valToPos(x, 'x') - plot.cursor.left, plot.valToPos(y, 'y') - plot.cursor.top);
      if (distance < least) [least, nearest] = [distance, text];
    }
  });
  return nearest;
}

function draw(element) {
  const { x, y, series } = JSON.parse(element.dataset.chart);
  const readout = Object.assign(document.createElement('p'), { className: 'readout' });
  const size = () => ({ width: element.clientWidth, height: Math.min(400, Math.max(280, element.clientWidth * 0.6)) });
  const columns = series.map(({ points }) => [0, 1].map((part) => points.map((point) => point[part])));
  const xs = [...new Set(columns.flatMap(([some]) => some))].sort((a, b) => a - b);
  const data = [xs, ...columns.map(([some, ys]) => xs.map((value) => ys[some.lastIndexOf(value)] ?? null))];
  const colourOf = (_, at) => series[at - 1].colour;
  const isSolid = (at) => ['line', 'area', 'bars'].includes(series[at - 1].look);
  const plot = new uPlot({
    ...size(),
    padding: [12, 20, 0, 0],
    scales: {
      x: { time: false, distr: x.log ? 3 : 1, range: (_, min, max) => (x.log ? [min / 1.15, max * 1.15] : [0, 1]) },
      y: { range: (_, min, max) => [y.unit === 'bits' ? Math.max(0, Math.ceil(min - 1.2)) : 0, max * 1.05 || 1] },
    },
    axes: [axis(x, 32), axis(y, widthOfTicks)],
    series: [{}, ...series.map(({ label, colour, look }) => ({ label, stroke: colour, width: 2, spanGaps: true, ...LOOKS[look](colour) }))],
    legend: { live: false, markers: { width: 2, stroke: colourOf, fill: (_, at) => (isSolid(at) ? colourOf(_, at) : null) } },
    cursor: { points: { show: false }, drag: { x: Boolean(x.log) } },
    hooks: { setCursor: [(self) => (readout.textContent = nearestText(self, series))] },
  }, data, element);
  element.append(readout);
  new ResizeObserver(() => element.clientWidth > 0 && plot.width !== element.clientWidth && plot.setSize(size())).observe(element);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plot.redraw(true, true));
}

// A chart in a closed fold has no width to fit.
for (const fold of document.querySelectorAll('details')) {
  fold.addEventListener('toggle', () => fold.querySelectorAll('[data-chart]').forEach(draw), { once: true });
}
`;

/** uPlot and our drawing code, to be put inside the page. */
export function chartAssets(): { style: string; script: string } {
  const { resolve } = createRequire(import.meta.url);
  const read = (name: string): string => readFileSync(resolve(`uplot/dist/${name}`), 'utf8');
  // A browser hashes the script after making its line ends LF.
  return { style: read('uPlot.min.css'), script: read('uPlot.iife.min.js').replaceAll('\r', '') + DRAW };
}
