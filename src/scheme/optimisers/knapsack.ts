import { entropyTerm } from '../arrays.js';
import type { Cells, Partition } from './cells.js';

/** The budget is told apart in up to this many levels; fewer where the limits below call for it. */
const MAX_LEVELS = 4096;
const MIN_LEVELS = 16;
/** These keep the search to about 25 MB and a tenth of a second. */
const MAX_STATES = 1e6;
const MAX_TRANSITIONS = 2e7;
/** The most cells in one block. Small catalogs never reach it. */
const MAX_SPAN = 300;

/**
 * The partition of least leakage with at most `allowed` padding, searched for directly. For each cut and each level
 * of spending it keeps one way to get there, the cheapest at `price`. Its padding is kept exactly.
 */
export function spendRemainder(cells: Cells, allowed: number, price: number): Partition | undefined {
  const { tops } = cells;
  const count = tops.length;
  const span = count > MAX_SPAN ? MIN_LEVELS : MAX_SPAN;
  const reach = cells.reach.map((end, start) => Math.min(end, start + span));
  const blockCount = reach.reduce((total, end, start) => total + end - start, 0);
  const levels = Math.floor(Math.min(MAX_LEVELS, MAX_STATES / count, MAX_TRANSITIONS / blockCount));
  if (levels < MIN_LEVELS) return undefined;

  const least = new Float64Array((count + 1) * levels).fill(Infinity, 1);
  const spent = new Float64Array(least.length);
  const cameFrom = new Int32Array(least.length);
  const reached = new Int32Array(levels);
  const levelsPerByte = (levels - 1) / allowed;
  for (let start = 0; start < count; start++) {
    let reachedCount = 0;
    // A way that spends more and leaks no less is of no use.
    for (let state = start * levels, lowest = Infinity; state < (start + 1) * levels; state++) {
      const nats = least[state] - price * spent[state];
      if (nats >= lowest) continue;
      lowest = nats;
      reached[reachedCount++] = state;
    }
    for (let cell = start, mass = 0, floored = 0, padding = 0; cell < reach[start]; cell++) {
      if (cell > start) padding += mass * (tops[cell] - tops[cell - 1]);
      padding += cells.padding[cell];
      mass += cells.mass[cell];
      floored += cells.floored[cell];
      const cost = entropyTerm(floored) + price * padding;
      for (let at = 0; at < reachedCount; at++) {
        const from = reached[at];
        const total = spent[from] + padding;
        if (total > allowed) break;
        const to = (cell + 1) * levels + Math.floor(total * levelsPerByte);
        if (least[from] + cost >= least[to]) continue;
        least[to] = least[from] + cost;
        spent[to] = total;
        cameFrom[to] = from;
      }
    }
  }

  const natsAt = (state: number): number => least[state] - price * spent[state];
  let best = count * levels;
  for (let state = best; state < least.length; state++) if (natsAt(state) < natsAt(best)) best = state;
  if (least[best] === Infinity) return undefined;
  const cuts = [];
  for (let state = best; state > 0; state = cameFrom[state]) cuts.push(cells.cuts[Math.floor(state / levels) - 1]);
  return { cuts: cuts.reverse(), nats: natsAt(best), padding: spent[best] };
}
