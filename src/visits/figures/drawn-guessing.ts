import { channelOf } from '../../scheme/channel.js';
import { paddedSize, type Ladder } from '../../scheme/ladder.js';
import { groupsOf, type Guessing, type Suspect } from './guessing.js';

/** Gives a standard error under one point. Each trial weighs every rival, so a large site has fewer. */
const MAX_TRIALS = 4_000;
const MIN_TRIALS = 500;
const MAX_COMPARISONS = 10_000_000;

/** Park and Miller's generator: the same site and ladder always give the same figure. */
function repeatableRandom(): () => number {
  let state = 20_260_101;
  return () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
}

/** The log of the probability that an object is sent at a padded size, less a term that is the same for all objects. */
function likelihoodsOf(suspects: readonly Suspect[], ladder: Ladder): (size: number, padded: number) => number {
  const sizes = Float64Array.from(new Set(suspects.flatMap((suspect) => suspect.sizes))).sort();
  const { outputs, groupOf, windows, totals, tilt } = channelOf(sizes, ladder);
  const groups = new Map(Array.from(sizes, (size, index) => [size, groupOf[index]]));
  return (size, padded) => {
    const group = groups.get(size)!;
    const least = outputs[windows.first[group]];
    if (padded < least || padded > outputs[windows.end[group] - 1]) return -Infinity;
    return -tilt * (padded - least) - Math.log(totals[group]);
  };
}

/** As `guessFixed`, for true sizes under a per-request ladder, by simulated visits. A page that none drew gets 0. */
export function guessDrawn(suspects: readonly Suspect[], spread: number, ladder: Ladder): Guessing {
  const random = repeatableRandom();
  const logLikelihood = likelihoodsOf(suspects, ladder);
  const rivals = new Map(groupsOf(suspects, ({ sizes }) => sizes.length).map((all) => [all[0].sizes.length, all]));
  const trials = Math.round(Math.max(MIN_TRIALS, Math.min(MAX_TRIALS, MAX_COMPARISONS / suspects.length)));
  const certainties = new Float64Array(suspects.length);
  let [named, passed, run] = [0, 0, 0];
  suspects.forEach((visited, index) => {
    const count = Math.round((passed += visited.share * trials)) - run;
    run += count;
    for (let trial = 0; trial < count; trial++) {
      const length = visited.requestLength + Math.floor(random() * spread);
      const seen = visited.sizes.map((size) => paddedSize(ladder, size, random));
      const scoreOf = ({ share, requestLength, sizes }: Suspect): number => {
        let score = requestLength <= length && length < requestLength + spread ? Math.log(share) : -Infinity;
        for (let at = 0; at < sizes.length && score > -Infinity; at++) score += logLikelihood(sizes[at], seen[at]);
        return score;
      };
      const scores = rivals.get(seen.length)!.map(scoreOf);
      const best = scores.reduce((a, b) => Math.max(a, b));
      const total = scores.reduce((sum, score) => sum + Math.exp(score - best), 0);
      named += 1 / total;
      certainties[index] += Math.exp(scoreOf(visited) - best) / total / count;
    }
  });
  return { guessProbability: named / run, certainties };
}
