import { sum } from '../arrays.js';
import { byGroup, byOutput, channelOf } from '../channel.js';
import type { Ladder } from '../ladder.js';
import { shareOf, type Objects, type SizeTable } from '../table.js';

/** What an observer achieves by flagging each padded size that is a target's with at least this probability. */
export interface CurvePoint {
  readonly threshold: number;
  readonly recall: number;
  readonly precision: number;
}

/** The paper's thresholds: 0, 0.05, ... 1. */
const THRESHOLD_STEPS = 20;
/** Keeps rounding from putting a probability just under the threshold that it equals. */
const ROUNDING = 1e-12;

/** Recall and precision on the targets as a set, by rising threshold, for as long as anything is flagged. */
export function targetCurve(objects: Objects, table: SizeTable, ladder: Ladder, targetIndexes: number[]): CurvePoint[] {
  checkTargets(table, targetIndexes);
  const channel = channelOf(table.sizes, ladder);
  const targetMass = new Float64Array(channel.totals.length);
  for (const index of new Set(targetIndexes)) {
    targetMass[channel.groupOf[table.ranks[index]]] += shareOf(objects, table, index);
  }
  return curveOf(byOutput(channel, targetMass), byOutput(channel, byGroup(channel, table.mass)));
}

/** For each target, the area under the curve of an observer who looks for it alone. 0 for a target of weight 0. */
export function targetAreas(objects: Objects, table: SizeTable, ladder: Ladder, targetIndexes: number[]): number[] {
  checkTargets(table, targetIndexes);
  const channel = channelOf(table.sizes, ladder);
  const { outputs, weights, tilt, windows, totals } = channel;
  const shares = byOutput(channel, byGroup(channel, table.mass));
  const mostTelling = windows.gather(
    shares.map((share, output) => (share > 1e-300 ? weights[output] / share : 0)),
    true,
  );
  return targetIndexes.map((index) => {
    const share = shareOf(objects, table, index);
    const group = channel.groupOf[table.ranks[index]];
    // Most targets pass no threshold but 0, which spares a walk over their window.
    if ((share * mostTelling[group]) / totals[group] < 1 / THRESHOLD_STEPS - ROUNDING) return share;
    const [first, end] = [windows.first[group], windows.end[group]];
    const tiltAt = (at: number): number => Math.exp(-tilt * (outputs[first + at] - outputs[first]));
    const hits = weights.slice(first, end).map((weight, at) => ((share * weight) / totals[group]) * tiltAt(at));
    return areaUnder(curveOf(hits, shares.subarray(first, end), 1));
  });
}

/** `hits` and `shares` give, for each output, the share of requests sent at it that are for targets, and in all. */
function curveOf(hits: Float64Array, shares: Float64Array, everything = sum(shares)): CurvePoint[] {
  const hitsAt = new Float64Array(THRESHOLD_STEPS + 1);
  const flaggedAt = new Float64Array(THRESHOLD_STEPS + 1);
  for (let output = 0; output < hits.length; output++) {
    if (shares[output] === 0) continue;
    const step = Math.min(THRESHOLD_STEPS, Math.floor((hits[output] / shares[output] + ROUNDING) * THRESHOLD_STEPS));
    hitsAt[step] += hits[output];
    flaggedAt[step] += shares[output];
  }
  for (let step = THRESHOLD_STEPS; step > 0; step--) {
    hitsAt[step - 1] += hitsAt[step];
    flaggedAt[step - 1] += flaggedAt[step];
  }
  flaggedAt[0] = everything;
  const curve = [];
  for (let step = 0; step <= THRESHOLD_STEPS && hitsAt[step] > 0; step++) {
    const precision = Math.min(1, hitsAt[step] / flaggedAt[step]);
    curve.push({ threshold: step / THRESHOLD_STEPS, recall: hitsAt[step] / hitsAt[0], precision });
  }
  return curve;
}

/** By trapezoids. As in the paper, the curve runs on to recall 0 at its highest precision. */
function areaUnder(curve: CurvePoint[]): number {
  let area = 0;
  curve.forEach(({ recall, precision }, at) => {
    const next = curve[at + 1] ?? { recall: 0, precision };
    area += ((recall - next.recall) * (precision + next.precision)) / 2;
  });
  return area;
}

function checkTargets({ ranks }: SizeTable, targetIndexes: number[]): void {
  for (const index of targetIndexes) {
    if (!Number.isInteger(index) || index < 0 || index >= ranks.length) {
      throw new RangeError(`A target must be the index of one of the ${ranks.length} objects; got ${index}`);
    }
  }
}
