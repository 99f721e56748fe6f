import { countBelow } from '../arrays.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { limitOf } from '../limit.js';
import { rungsAt, traceCuts } from '../optimisers/blocks.js';
import { hasFactorLimit, type Settings } from '../settings.js';
import { flooredMass, type SizeTable } from '../table.js';

/**
 * The per-object scheme of least bandwidth in which every padded size is shared by `crowd` objects, in O(n). Under a
 * limit it is the cheapest of those that give the most objects a crowd, and the rest share what their windows allow.
 */
export function crowd(table: SizeTable, settings: Settings): Ladder {
  const { sizes, counts } = table;
  const objectsBefore = new Int32Array(sizes.length + 1);
  for (let index = 0; index < sizes.length; index++) objectsBefore[index + 1] = objectsBefore[index] + counts[index];
  const tops = sizes.map((size) => (hasFactorLimit(settings) ? limitOf(settings, size) : Infinity));
  const problem = { table, objectsBefore, tops, least: settings.crowd! };
  return crowdLadder(table, rungsAt(table, tidy(problem, cheapestCuts(problem))), settings);
}

/** With no limit in the settings, the ladder states the least that its own objects need. That bounds all others. */
export function crowdLadder({ sizes }: SizeTable, rungs: Float64Array, settings: Settings): Ladder {
  const ladder = ladderOf(settings, rungs);
  if (hasFactorLimit(settings)) return ladder;
  let { maxFactor, slack } = ladder;
  for (let at = 1; at < rungs.length; at++) {
    const ratio = rungs[at] / sizes[countBelow(sizes, rungs[at - 1] + 1)];
    // Rounded up, by enough that no product falls a byte short.
    if (ratio * (1 + 1e-9) > maxFactor) maxFactor = Math.ceil(100 * ratio * (1 + 1e-9)) / 100;
  }
  // One tiny object would call for a factor of thousands, and an empty one for more than any.
  if (limitOf({ maxFactor, slack }, sizes[0]) < rungs[0]) slack = rungs[0] - sizes[0];
  return { ...ladder, maxFactor, slack };
}

interface Problem {
  readonly table: SizeTable;
  readonly objectsBefore: Int32Array;
  /** The top of each size's window. */
  readonly tops: Float64Array;
  /** The objects that make a crowd. */
  readonly least: number;
}

/**
 * The best way to pad the sizes before each end: fewest objects left out, then fewest bytes. The last size is left out,
 * or ends a crowd. A crowd's cost is linear in its rung, so a later start that once beats an earlier one always does,
 * and a queue holds the starts that can still win, each with the rung from which it does.
 */
function cheapestCuts({ table, objectsBefore, tops, least }: Problem): number[] {
  const { sizes, counts } = table;
  const mass = flooredMass(table);
  const [massBefore, bytes, winsFrom] = Array.from({ length: 3 }, () => new Float64Array(sizes.length + 1));
  const [leftOut, startOf, queue] = Array.from({ length: 3 }, () => new Int32Array(sizes.length + 1));

  const overtakesAt = (later: number, earlier: number): number => {
    const [moreOut, moreBytes] = [leftOut[later] - leftOut[earlier], bytes[later] - bytes[earlier]];
    if (moreOut < 0 || (moreOut === 0 && moreBytes <= 0)) return -Infinity;
    const even = moreOut > 0 ? Infinity : moreBytes / (massBefore[later] - massBefore[earlier]);
    return Math.min(even, tops[earlier] + 1);
  };

  for (let end = 1, next = 0, head = 0, tail = 0; end <= sizes.length; end++) {
    const rung = sizes[end - 1];
    massBefore[end] = massBefore[end - 1] + mass[end - 1];
    for (; objectsBefore[end] - objectsBefore[next] >= least; next++) {
      while (tail > head && overtakesAt(next, queue[tail - 1]) <= winsFrom[tail - 1]) tail--;
      winsFrom[tail] = tail > head ? overtakesAt(next, queue[tail - 1]) : -Infinity;
      queue[tail++] = next;
    }
    while (tail - head > 1 && winsFrom[head + 1] <= rung) head++;

    startOf[end] = end - 1;
    leftOut[end] = leftOut[end - 1] + counts[end - 1];
    bytes[end] = bytes[end - 1] + mass[end - 1] * rung;
    const start = queue[head];
    if (tail === head || tops[start] < rung) continue;
    const cost = bytes[start] + (massBefore[end] - massBefore[start]) * rung;
    if (leftOut[start] > leftOut[end] || (leftOut[start] === leftOut[end] && cost > bytes[end])) continue;
    startOf[end] = start;
    leftOut[end] = leftOut[start];
    bytes[end] = cost;
  }
  return traceCuts(startOf, sizes.length);
}

/**
 * Joins the sizes that were left out to each other, since a small crowd is better than none. Splits a block that holds
 * two crowds, as objects too light to register in the sums can form.
 */
function tidy({ table, objectsBefore, tops, least }: Problem, cuts: readonly number[]): number[] {
  const isCrowd = (start: number, end: number): boolean => objectsBefore[end] - objectsBefore[start] >= least;
  const tidied: number[] = [];
  let shortFrom: number | undefined;
  cuts.forEach((end, block) => {
    let start = cuts[block - 1] ?? 0;
    if (isCrowd(start, end)) shortFrom = undefined;
    else if (shortFrom !== undefined && table.sizes[end - 1] <= tops[shortFrom]) tidied.pop();
    else shortFrom = start;
    for (let cut = start + 1; isCrowd(cut, end); cut++) if (isCrowd(start, cut)) tidied.push((start = cut));
    tidied.push(end);
  });
  return tidied;
}
