import { entropyBits, sortedUnion } from '../arrays.js';
import { byGroup, channelOf, informationOf } from '../channel.js';
import { windowOf, type Ladder } from '../ladder.js';
import { sizeTable, type Objects } from '../table.js';
import { weightTreeOf } from '../weight-tree.js';

/** Merging rungs pays once a ladder has this many of them for each size. */
const RUNGS_PER_SIZE_TO_MERGE = 16;

/** The mutual information in bits for an observer who sees each request's length as well as the padded size. */
export function leakageWithRequestLength(objects: Objects, requestLengths: ArrayLike<number>, ladder: Ladder): number {
  if (requestLengths.length !== objects.sizes.length) {
    throw new RangeError(`There are ${objects.sizes.length} objects but ${requestLengths.length} request lengths`);
  }
  const lengths = sizeTable({ sizes: requestLengths, weights: objects.weights });
  const weights = lengths.totalWeight > 0 ? objects.weights : undefined;
  const classes = Array.from(lengths.counts, (count) => ({
    sizes: new Float64Array(count),
    weights: new Float64Array(count),
    filled: 0,
  }));
  lengths.ranks.forEach((rank, index) => {
    const members = classes[rank];
    members.sizes[members.filled] = objects.sizes[index];
    members.weights[members.filled++] = weights ? weights[index] : 1;
  });

  // The length tells its own entropy, and the padded size then tells objects of that length apart.
  let bits = entropyBits(lengths.mass);
  classes.forEach((members, rank) => {
    const { sizes, mass } = sizeTable(members);
    const channel = channelOf(sizes, mergeRungs(ladder, sizes));
    bits += lengths.mass[rank] * informationOf(channel, byGroup(channel, mass));
  });
  return bits;
}

/** Rungs that lie in the same windows say the same about these sizes, so one can stand for them all. */
function mergeRungs(ladder: Ladder, sizes: Float64Array): Ladder {
  if (ladder.mode === 'per-object' || ladder.rungs.length < RUNGS_PER_SIZE_TO_MERGE * sizes.length) return ladder;
  const bounds = sortedUnion(Array.from(sizes).flatMap((size) => windowOf(ladder, size)));
  const tree = weightTreeOf(ladder);
  const starts = bounds.subarray(0, -1);
  return {
    ...ladder,
    rungs: starts.map((start) => ladder.rungs[start]),
    weights: starts.map((start, at) => tree.total(start, bounds[at + 1])),
  };
}
