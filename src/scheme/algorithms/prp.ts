import { countBelow, sortedUnion, sum } from '../arrays.js';
import { echoesOf, findGains, groupsOf, meanLogGain, type Cluster, type Support } from '../optimisers/cluster.js';
import { InteriorPoint } from '../optimisers/interior-point.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { reachOf } from '../limit.js';
import { fewestCuts } from './pwod.js';
import type { Settings } from '../settings.js';
import { flooredMass, type SizeTable } from '../table.js';

/** A rung is worth adding while its gain is above this, which is a gap of 5.8e-7 bits. */
const GAIN_TO_ADD = 1 + 4e-7;
/** How closely the weights are solved for: loosely while the rungs are still far from their places. */
const LOOSE_TOLERANCE = 1e-5;
const TIGHT_TOLERANCE = 1e-11;
/** Most catalogs are done in this many rounds. One that still adds only a few rungs a round is creeping. */
const USUAL_ROUNDS = 10;
const FEW_ADDITIONS = 8;
/**
 * Where the search gives up, and reports the gap that it has reached. Only many evenly spaced sizes of smooth
 * popularity come near these: their optimum has a rung at nearly every size. The work is a few seconds' worth.
 */
const MAX_ROUNDS = 200;
const MAX_MULTIPLICATIONS = 4e9;

/**
 * The per-request scheme of least mutual information, with a proof. A rung's gain is the sum of mass / window weight
 * over the sizes that may use it, and no scheme leaks less than this one by more than log2 of the largest gain.
 */
export function prp(table: SizeTable, settings: Settings, warm?: Ladder): Ladder {
  const { sizes } = table;
  const mass = flooredMass(table);
  const reach = reachOf(settings, sizes);
  // Only a sparse ladder is a good start.
  const warmRungs = warm?.algorithm === 'prp' ? warm.rungs : new Float64Array(0);
  const rungs: number[] = [];
  const weights: number[] = [];
  let gapNats = 0;
  for (let start = 0, end = 1; start < sizes.length; start = end++) {
    while (reach[end - 1] > end) end = reach[end - 1];
    if (reach[start] === end) {
      rungs.push(sizes[end - 1]);
      weights.push(sum(mass.subarray(start, end)));
      continue;
    }
    const cluster = { mass: mass.subarray(start, end), reach: reach.slice(start, end) };
    for (let index = 0; index < end - start; index++) cluster.reach[index] -= start;
    const hints = warmRungs
      .subarray(countBelow(warmRungs, sizes[start]), countBelow(warmRungs, sizes[end - 1]))
      .map((rung) => countBelow(sizes, rung + 1) - 1 - start);
    const solved = solveCluster(cluster, hints);
    for (const index of solved.rungs) rungs.push(sizes[start + index]);
    for (const weight of solved.weights) weights.push(weight);
    gapNats = Math.max(gapNats, solved.gapNats);
  }
  const total = sum(weights);
  const shares = new Float64Array(weights).map((weight) => weight / total);
  const optimalityGap = Math.max(0, gapNats + Math.log(total)) / Math.LN2;
  return { ...ladderOf(settings, new Float64Array(rungs), shares), optimalityGap };
}

/** The optimum has few rungs: solve for a small set of them, drop the idle, add those that would gain, and repeat. */
function solveCluster(cluster: Cluster, hints: Float64Array): Support & { gapNats: number } {
  const fewest = fewestCuts(cluster.reach).map((cut) => cut - 1);
  const gains = new Float64Array(cluster.mass.length);
  let rungs = new Int32Array(sortedUnion(fewest, hints));
  let tolerance = LOOSE_TOLERANCE;
  for (let round = 1, work = 0; ; round++) {
    const solver = new InteriorPoint(groupsOf(cluster, rungs), rungs.length);
    work += solver.solve(tolerance);
    const support = usedSupport(rungs, solver, tolerance);
    const peaks = findGains(cluster, support, gains);
    const largestGain = peaks.reduce((largest, peak) => Math.max(largest, gains[peak]), 0);
    const additions = peaks.filter((peak) => gains[peak] > GAIN_TO_ADD);
    if (additions.length === 0 && tolerance === TIGHT_TOLERANCE) return { ...support, gapNats: Math.log(largestGain) };
    if (round === MAX_ROUNDS || work > MAX_MULTIPLICATIONS) return { ...support, gapNats: meanLogGain(cluster, gains) };

    // Among regular sizes a new rung calls for another a window further on, and so on: try those at once.
    const creeping = round > USUAL_ROUNDS && additions.length <= FEW_ADDITIONS;
    const depth = Math.ceil(support.rungs.length / additions.length / 2);
    const echoes = creeping ? additions.map((rung) => echoesOf(cluster, rung, depth)) : [];
    rungs = new Int32Array(sortedUnion(support.rungs, additions, ...echoes));
    tolerance = Math.max(TIGHT_TOLERANCE, Math.min(tolerance, (largestGain - 1) * 1e-5));
  }
}

function usedSupport(rungs: Int32Array, { weights, scales, slacks }: InteriorPoint, tolerance: number): Support {
  // Each window has a rung with at least an equal part of its weight, so none is left empty.
  const idle = Math.min(1000 * tolerance, 0.5 / rungs.length);
  const isUsed = (_: number, rung: number): boolean => weights[rung] / scales[rung] > Math.min(slacks[rung], idle);
  return { rungs: rungs.filter(isUsed), weights: weights.filter(isUsed) };
}
