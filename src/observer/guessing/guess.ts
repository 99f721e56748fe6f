import { TRACE_SHARE } from '../../scheme/measures/exposure.js';
import { NAMING_CERTAINTY } from '../../scheme/measures/leakage.js';
import type { Sending } from '../sending.js';
import type { Cases } from './cases.js';
import { likelihoodAt, repeatableRandom, sightOf, type Sighting } from './sight.js';

/** Gives a standard error under one point. Each trial weighs every rival, so a large store has fewer. */
const MAX_TRIALS = 4_000;
const MIN_TRIALS = 200;
const MAX_COMPARISONS = 10_000_000;

export interface Guessing {
  /** The share of occasions on which the best guess is right. */
  readonly guessProbability: number;
  /** The share of occasions on which it is right, and over 90% certain. */
  readonly namedShare: number;
  /** For each case, the probability that the observer gives its answer, on average. 0 for one that no trial drew. */
  readonly certainties: Float64Array;
}

/** How often the most popular answer is right. */
export function blindGuessOf({ shares, answers }: Cases): number {
  const byAnswer = new Float64Array(shares.length);
  shares.forEach((share, index) => (byAnswer[answers ? answers[index] : index] += share));
  return byAnswer.reduce((most, share) => Math.max(most, share), 0);
}

/** Exact for fixed sizes, and by simulated occasions under a per-request ladder. */
export function guess(cases: Cases, sending: Sending): Guessing {
  const { shares, answers } = cases;
  const sight = sightOf(cases, sending);
  const certainties = new Float64Array(shares.length);
  const masses = new Float64Array(shares.length);
  const answerOf = (index: number): number => (answers ? answers[index] : index);
  let [guessProbability, namedShare] = [0, 0];

  /** Leaves in `masses` how likely each answer is together with this sighting. */
  const weigh = (sighting: Sighting): { best: number; total: number } => {
    const rivals = sighting.cases;
    let [best, total] = [0, 0];
    for (let at = 0; at < rivals.length; at++) masses[answerOf(rivals[at])] = 0;
    for (let at = 0; at < rivals.length; at++) {
      const mass = (shares[rivals[at]] + TRACE_SHARE) * likelihoodAt(sighting, at);
      best = Math.max(best, (masses[answerOf(rivals[at])] += mass));
      total += mass;
    }
    return { best, total };
  };

  if (sight.all) {
    for (const sighting of sight.all()) {
      const { best, total } = weigh(sighting);
      guessProbability += best;
      if (best > NAMING_CERTAINTY * total) namedShare += best;
      for (let at = 0; at < sighting.cases.length; at++) {
        const index = sighting.cases[at];
        certainties[index] += (likelihoodAt(sighting, at) * masses[answerOf(index)]) / total;
      }
    }
  } else {
    const random = repeatableRandom();
    const trials = Math.round(Math.max(MIN_TRIALS, Math.min(MAX_TRIALS, MAX_COMPARISONS / sight.meanRivals)));
    for (let index = 0, passed = 0, run = 0; index < shares.length; index++) {
      const count = Math.round((passed += shares[index] * trials)) - run;
      run += count;
      for (let trial = 0; trial < count; trial++) {
        const { best, total } = weigh(sight.sample(index, random));
        guessProbability += best / total / trials;
        if (best > NAMING_CERTAINTY * total) namedShare += best / total / trials;
        certainties[index] += masses[answerOf(index)] / total / count;
      }
    }
  }
  return { guessProbability: Math.min(1, guessProbability), namedShare: Math.min(1, namedShare), certainties };
}
