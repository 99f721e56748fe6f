import { rungsAt } from '../optimisers/blocks.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { reachOf } from '../limit.js';
import type { Settings } from '../settings.js';
import type { SizeTable } from '../table.js';

/** Padding without a distribution: the fewest rungs that reach every size, and so the least maximal leakage. */
export function pwod(table: SizeTable, settings: Settings): Ladder {
  return ladderOf(settings, rungsAt(table, fewestCuts(reachOf(settings, table.sizes))));
}

/** From the largest size down, each block takes in every size that can reach its top. */
export function fewestCuts(reach: Int32Array): number[] {
  const cuts = [];
  for (let index = reach.length - 1; index >= 0;) {
    const cut = index + 1;
    cuts.push(cut);
    while (index >= 0 && reach[index] >= cut) index--;
  }
  return cuts.reverse();
}
