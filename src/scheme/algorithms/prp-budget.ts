import { sortedUnion } from '../arrays.js';
import { rungsAt } from '../optimisers/blocks.js';
import { budgetCuts } from './budget.js';
import { thinCuts } from '../optimisers/cells.js';
import { byGroup, byOutput, channelOf, drawnPadding, roundingPadding } from '../channel.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { reachOf } from '../limit.js';
import { tradeoffOf } from '../measures/leakage.js';
import { prp } from './prp.js';
import { dropIdleRungs, reweigh } from '../optimisers/reweigh.js';
import type { Settings } from '../settings.js';
import { allowedPadding, fitTilt, retilt, STEEPEST_TILT } from '../optimisers/spending.js';
import { flooredMass, type SizeTable } from '../table.js';

/** The intervals of `thinCuts` in a window, and in the 1 / tilt bytes that a request is padded by. */
const INTERVALS_PER_WINDOW = 24;
const INTERVALS_PER_PADDING = 6;
/** Steps times rungs. A ladder with few rungs gets more steps, within these bounds. */
const WORK = 2e6;
const MIN_STEPS = 150;
const MAX_STEPS = 2000;
/** How often to measure anew how fast padding falls with the tilt. */
const STEPS_PER_SLOPE = 10;
/** The most that one step changes the logarithm of the tilt. */
const MAX_TILT_STEP = 0.5;
/** A rung that no object draws this often is left out. */
const LEAST_USE = 1e-5;

/** The per-request scheme of least mutual information whose padding, over all traffic, stays within the budget. */
export function prpBudget(table: SizeTable, settings: Settings): Ladder {
  const { budget = Infinity } = settings;
  const unlimited = prp(table, settings);
  if (tradeoffOf(table, unlimited).bandwidthMultiplier <= 1 + budget) return unlimited;

  const terrain = { table, floored: flooredMass(table), reach: reachOf(settings, table.sizes) };
  const { cuts, price } = budgetCuts(terrain, settings);
  const rounding = ladderOf(settings, rungsAt(table, cuts), undefined, STEEPEST_TILT);
  const allowed = allowedPadding(table, budget);
  if (allowed === 0) return rounding;

  const tilt = price > 0 && price < STEEPEST_TILT ? price : 1 / allowed;
  const thinned = thinCuts(terrain, 1 / (tilt * INTERVALS_PER_PADDING), INTERVALS_PER_WINDOW);
  const rungs = sortedUnion(rungsAt(table, thinned), rounding.rungs, unlimited.rungs);
  const balanced = balance(table, terrain.floored, ladderOf(settings, rungs, undefined, tilt), allowed);
  const drawn = fitTilt(table, dropIdleRungs(table, balanced, LEAST_USE), budget);
  const bits = (ladder: Ladder): number => tradeoffOf(table, ladder).mutualInformation;
  return drawn && bits(drawn) < bits(rounding) ? drawn : rounding;
}

/** Blahut-Arimoto steps on the weights, each with a Newton step on the tilt to hold the padding at `allowed`. */
function balance(table: SizeTable, floored: Float64Array, start: Ladder, allowed: number): Ladder {
  const channel = channelOf(table.sizes, start);
  const mass = byGroup(channel, floored);
  const spare = allowed - roundingPadding(table, channel);
  const steps = Math.min(MAX_STEPS, Math.max(MIN_STEPS, WORK / start.rungs.length));
  let { tilt } = start;
  let slope = 1;
  for (let step = 0; step < steps && spare > 0; step++) {
    const shares = byOutput(channel, mass);
    const padding = drawnPadding(channel, mass, shares);
    if (step % STEPS_PER_SLOPE === 0) {
      retilt(channel, tilt * Math.exp(0.01));
      slope = Math.log(padding / drawnPadding(channel, mass, byOutput(channel, mass))) / 0.01;
    }
    const change = Math.log(padding / spare) / (slope > 1e-3 ? slope : 1e-3);
    tilt *= Math.exp(Math.max(-MAX_TILT_STEP, Math.min(MAX_TILT_STEP, change || 0)));
    tilt = Math.min(tilt, STEEPEST_TILT);
    channel.windows.retilt(tilt);
    reweigh(channel, shares);
  }
  return { ...start, weights: channel.weights, tilt };
}
