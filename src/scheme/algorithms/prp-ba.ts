import { byGroup, byOutput, channelOf, informationOf } from '../channel.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { reweigh } from '../optimisers/reweigh.js';
import type { Settings } from '../settings.js';
import { flooredMass, type SizeTable } from '../table.js';

/** The paper's stopping rule: look every ten steps, and stop once they gained less than this. */
const STEPS_PER_LOOK = 10;
const LEAST_GAIN_BITS = 5e-3;

/** The paper's per-request scheme: Blahut-Arimoto with every size as a rung. It stops short of the optimum. */
export function prpBa(table: SizeTable, settings: Settings, warm?: Ladder): Ladder {
  const rungs = table.sizes.slice();
  const channel = channelOf(rungs, ladderOf(settings, rungs, startingWeights(rungs, warm)));
  const mass = byGroup(channel, flooredMass(table));
  for (let step = 0, previous = Infinity; ; step++) {
    const shares = byOutput(channel, mass);
    if (step % STEPS_PER_LOOK === 1) {
      const bits = informationOf(channel, mass, shares);
      if (!(previous - bits >= LEAST_GAIN_BITS)) return ladderOf(settings, rungs, channel.weights);
      previous = bits;
    }
    reweigh(channel, shares);
  }
}

/** Uniform, but for the rungs that an earlier per-request ladder has too. */
function startingWeights(rungs: Float64Array, warm?: Ladder): Float64Array {
  const weights = new Float64Array(rungs.length).fill(1 / rungs.length);
  if (warm?.mode !== 'per-request' || warm.tilt > 0) return weights;
  for (let index = 0, old = 0; index < rungs.length; index++) {
    while (old < warm.rungs.length && warm.rungs[old] < rungs[index]) old++;
    if (warm.rungs[old] === rungs[index]) weights[index] = warm.weights[old];
  }
  return weights;
}
