import { countBelow } from '../arrays.js';
import { gridSize } from '../grid.js';
import type { Ladder } from '../ladder.js';
import { limitOf } from '../limit.js';
import type { SizeTable } from '../table.js';

/**
 * Raises each rung to the grid wherever the same objects can use it there, which leaves the leakage as it is.
 * An object with no known neighbour then keeps the padded size that it shares with those not yet learned.
 */
export function ontoGrid({ sizes }: SizeTable, ladder: Ladder): Ladder {
  let smallest = 0;
  const rungs = ladder.rungs.map((rung, index) => {
    const raised = gridSize(ladder, rung);
    while (smallest < sizes.length - 1 && limitOf(ladder, sizes[smallest]) < rung) smallest++;
    const losesNone = raised <= limitOf(ladder, sizes[smallest]);
    const gainsNone = countBelow(sizes, raised + 1) === countBelow(sizes, rung + 1);
    return losesNone && gainsNone && raised < (ladder.rungs[index + 1] ?? Infinity) ? raised : rung;
  });
  return { ...ladder, rungs };
}
