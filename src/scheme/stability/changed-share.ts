import { channelOf, type Channel } from '../channel.js';
import { outcomesOf, type Ladder } from '../ladder.js';
import type { SizeTable } from '../table.js';

/** The most outcomes to compare. Only ladders with a rung for each of very many sizes come near it. */
const MAX_COMPARISONS = 2e7;

/**
 * The share of traffic whose padded size changes; for per-request ladders, the total variation distance. It is exact
 * up to MAX_COMPARISONS. Past that, one size stands for each of many equal slices of the traffic.
 */
export function changedShare(table: SizeTable, before: Ladder, after: Ladder): number {
  const old = channelOf(table.sizes, before);
  const current = channelOf(table.sizes, after);
  const endsRun = (index: number): boolean =>
    old.groupOf[index] !== old.groupOf[index + 1] || current.groupOf[index] !== current.groupOf[index + 1];

  let exactWork = 0;
  let meanWork = 0;
  for (let index = 0; index < table.sizes.length; index++) {
    const work = widthAt(old, index) + widthAt(current, index);
    meanWork += table.mass[index] * work;
    if (endsRun(index)) exactWork += work;
  }
  const slice = exactWork > MAX_COMPARISONS ? meanWork / MAX_COMPARISONS : 0;

  let changed = 0;
  for (let index = 0, pending = 0; index < table.sizes.length; index++) {
    pending += table.mass[index];
    if (index + 1 < table.sizes.length && (pending <= slice || !endsRun(index))) continue;
    changed += pending * distance(before, after, table.sizes[index]);
    pending = 0;
  }
  return Math.min(1, changed);
}

function widthAt({ windows, groupOf }: Channel, index: number): number {
  return windows.end[groupOf[index]] - windows.first[groupOf[index]];
}

/** The probability that `before` gives to padded sizes beyond what `after` gives them. */
function distance(before: Ladder, after: Ladder, size: number): number {
  const old = outcomesOf(before, size);
  const current = outcomesOf(after, size);
  let lost = 0;
  for (let at = 0, match = 0; at < old.sizes.length; at++) {
    while (match < current.sizes.length - 1 && current.sizes[match] < old.sizes[at]) match++;
    const kept = current.sizes[match] === old.sizes[at] ? current.probabilities[match] : 0;
    lost += Math.max(0, old.probabilities[at] - kept);
  }
  return lost;
}
