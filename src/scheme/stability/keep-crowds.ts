import { crowdLadder } from '../algorithms/crowd.js';
import type { Ladder } from '../ladder.js';
import type { Settings } from '../settings.js';
import type { SizeTable } from '../table.js';

/**
 * `previous` with the least mending that gives every object a crowd: a block that has fallen short joins the one above
 * it, or the last one the one below. Under a limit, that may leave some object's window.
 */
export function keepCrowds(table: SizeTable, previous: Ladder, settings: Settings): Ladder {
  const { sizes, counts } = table;
  const largest = sizes[sizes.length - 1];
  const rungs: number[] = [];
  let index = 0;
  let objects = 0;
  for (const rung of [...previous.rungs, largest]) {
    while (index < sizes.length && sizes[index] <= rung) objects += counts[index++];
    const isShort = objects < settings.crowd!;
    if (isShort && index < sizes.length) continue;
    if (isShort) rungs.pop();
    rungs.push(rung);
    objects = 0;
    if (index === sizes.length) break;
  }
  return crowdLadder(table, Float64Array.from(rungs), settings);
}
