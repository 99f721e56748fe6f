import { countBelow, sortedUnion } from '../../scheme/arrays.js';
import { channelOf } from '../../scheme/channel.js';
import { paddedSize, type Ladder } from '../../scheme/ladder.js';
import { seededRandom } from '../../scheme/random.js';
import type { Sending } from '../sending.js';
import type { Cases } from './cases.js';
import { lookAlikesOf, type LookAlikes } from './look-alikes.js';

/** One thing that the observer may see, as the cases that can cause it. */
export interface Sighting {
  readonly cases: Int32Array;
  /** The probability that each of them causes it, or one figure for all. In a sample, only their ratios count. */
  readonly likelihoods: Float64Array | number;
}

/** One that all its cases are equally likely to cause. */
type EvenSighting = Sighting & { readonly likelihoods: number };

/** What the observer sees of some cases. */
export interface Sight {
  /** The most cases that one sighting can hold, on average over the cases' shares. */
  readonly meanRivals: number;
  /** What is seen on one occasion of this case. */
  readonly sample: (index: number, random: () => number) => Sighting;
  /** Every sighting that there can be. Absent under a per-request ladder, where there are too many. */
  readonly all?: () => Iterable<EvenSighting>;
}

export const likelihoodAt = ({ likelihoods }: Sighting, at: number): number =>
  typeof likelihoods === 'number' ? likelihoods : likelihoods[at];

/** The same store and scheme always give the same figure. */
export const repeatableRandom = (): (() => number) => seededRandom(20_260_101);

export function seenSizes({ keys, sizes }: Cases, { sizeOf }: Sending): Float64Array {
  const seen = new Float64Array(sizes.length);
  for (let at = 0; at < seen.length; at++) seen[at] = sizeOf(keys[at], sizes[at]);
  return seen;
}

function fixedSight({ lengths, starts, spread, shares }: Cases, { groupOf, members, bounds }: LookAlikes): Sight {
  const firstLengths = members.map((index) => lengths[starts[index]]);
  /** The members of a group whose first request can have this length. */
  const withLength = (group: number, length: number): Int32Array => {
    const own = firstLengths.subarray(bounds[group], bounds[group + 1]);
    const [from, to] = [countBelow(own, length - spread + 1), countBelow(own, length + 1)];
    return members.subarray(bounds[group] + from, bounds[group] + to);
  };
  const whole = (group: number): EvenSighting => ({
    cases: members.subarray(bounds[group], bounds[group + 1]),
    likelihoods: 1,
  });
  const isWhole = (group: number): boolean =>
    spread === 1 || firstLengths[bounds[group]] === firstLengths[bounds[group + 1] - 1];
  return {
    meanRivals: shares.reduce((mean, share, at) => mean + share * (bounds[groupOf[at] + 1] - bounds[groupOf[at]]), 0),
    sample(index, random) {
      const [group, length] = [groupOf[index], lengths[starts[index]] + Math.floor(random() * spread)];
      return isWhole(group) ? whole(group) : { cases: withLength(group, length), likelihoods: 1 };
    },
    *all() {
      for (let group = 0; group + 1 < bounds.length; group++) {
        if (isWhole(group)) {
          yield whole(group);
          continue;
        }
        // Between two edges, the same cases can have made a request of that length.
        const own = sortedUnion(firstLengths.subarray(bounds[group], bounds[group + 1]));
        const edges = sortedUnion(
          own,
          own.map((length) => length + spread),
        );
        for (let at = 1; at < edges.length; at++) {
          const cases = withLength(group, edges[at - 1]);
          if (cases.length > 0) yield { cases, likelihoods: (edges[at] - edges[at - 1]) / spread };
        }
      }
    },
  };
}

/** Responses are compared in their listed order, which tells the observer at least as much as the real one. */
function drawnSight(cases: Cases, ladder: Ladder): Sight {
  const { sizes, starts, ends } = cases;
  const byShape = fixedSight(cases, lookAlikesOf({ ...cases, ordered: Infinity }, new Uint8Array(sizes.length)));
  const distinct = sortedUnion(sizes);
  const { outputs, groupOf, windows, totals, tilt } = channelOf(distinct, ladder);
  const groups = Int32Array.from(sizes, (size) => groupOf[countBelow(distinct, size)]);
  const least = totals.map((_, group) => outputs[windows.first[group]]);
  const most = totals.map((_, group) => outputs[windows.end[group] - 1]);
  const logTotals = totals.map(Math.log);

  /** Less a term that is the same for all cases. */
  const logLikelihood = (index: number, seen: readonly number[]): number => {
    let log = 0;
    for (let at = 0; at < seen.length; at++) {
      const group = groups[starts[index] + at];
      if (seen[at] < least[group] || seen[at] > most[group]) return -Infinity;
      log -= tilt * (seen[at] - least[group]) + logTotals[group];
    }
    return log;
  };
  return {
    meanRivals: byShape.meanRivals,
    sample(index, random) {
      const draw = (_: unknown, at: number): number => paddedSize(ladder, sizes[starts[index] + at], random);
      const seen = Array.from({ length: ends[index] - starts[index] }, draw);
      const possible = byShape.sample(index, random).cases.filter((rival) => logLikelihood(rival, seen) > -Infinity);
      const logs = Float64Array.from(possible, (rival) => logLikelihood(rival, seen));
      const best = logs.reduce((a, b) => Math.max(a, b));
      return { cases: possible, likelihoods: logs.map((log) => Math.exp(log - best)) };
    },
  };
}

/** Each occasion is one of `rare` with this probability, and the observer is taken to know which. */
function mixedSight(usual: Sight, rare: Sight, share: number): Sight {
  const weighted = (sight: Sight, weight: number): EvenSighting[] =>
    Array.from(sight.all!(), ({ cases, likelihoods }) => ({ cases, likelihoods: weight * likelihoods }));
  return {
    meanRivals: usual.meanRivals,
    sample: (index, random) => (random() < share ? rare : usual).sample(index, random),
    all: usual.all && (() => [...weighted(usual, 1 - share), ...weighted(rare, share)]),
  };
}

export function sightOf({ staleShare, ...cases }: Cases, sending: Sending): Sight {
  if (staleShare) return mixedSight(sightOf(cases, sending), sightOf({ ...cases, spread: 1 }, sending), staleShare);
  if (sending.drawn) return drawnSight(cases, sending.drawn);
  return fixedSight(cases, lookAlikesOf(cases, seenSizes(cases, sending)));
}
