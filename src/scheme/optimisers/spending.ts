import { byGroup, byOutput, channelOf, drawnPadding, roundingPadding, type Channel } from '../channel.js';
import type { Ladder } from '../ladder.js';
import { tradeoffOf } from '../measures/leakage.js';
import type { SizeTable } from '../table.js';

/** Under this tilt a rung one byte further is never drawn, so a per-request ladder simply rounds up. */
export const STEEPEST_TILT = 1000;
/** This one is flat across the widest window. */
const FLATTEST_TILT = 1e-24;
const TILT_BISECTIONS = 36;
/** The part of a budget left unspent, so that rounding cannot take a ladder over it. */
const BUDGET_MARGIN = 1e-9;

/** Changes the tilt of a channel that has one, in place. */
export function retilt({ weights, windows, totals }: Channel, tilt: number): void {
  windows.retilt(tilt);
  windows.gather(weights, false, totals);
}

/** The ladder with the least tilt that keeps it within the budget, if any does. */
export function fitTilt(table: SizeTable, ladder: Ladder, budget: number): Ladder | undefined {
  const channel = channelOf(table.sizes, { ...ladder, tilt: STEEPEST_TILT });
  const mass = byGroup(channel, table.mass);
  const spare = allowedPadding(table, budget) - roundingPadding(table, channel);
  let [flat, steep] = [FLATTEST_TILT, STEEPEST_TILT];
  for (let round = 0; round < TILT_BISECTIONS; round++) {
    const tilt = Math.sqrt(flat * steep);
    retilt(channel, tilt);
    if (drawnPadding(channel, mass, byOutput(channel, mass)) <= spare) steep = tilt;
    else flat = tilt;
  }
  const fitted = { ...ladder, tilt: flat === FLATTEST_TILT ? 0 : steep };
  return tradeoffOf(table, fitted).bandwidthMultiplier <= 1 + budget ? fitted : undefined;
}

/** The bytes of padding that a budget allows the average request. */
export function allowedPadding(table: SizeTable, budget: number): number {
  return Math.max(0, budget * (1 - BUDGET_MARGIN) - 1e-14) * table.meanSize;
}
