import { ladderOf, type Ladder } from '../ladder.js';
import { limitOf } from '../limit.js';
import { padmeSize, roundUp } from '../rules.js';
import type { Settings } from '../settings.js';
import { flooredMass, type SizeTable } from '../table.js';

/** P-ALPaCA (Cherubin et al., 2017): every size is a rung, as heavy as it is popular. */
export function pAlpaca(table: SizeTable, settings: Settings): Ladder {
  return ladderOf(settings, table.sizes.slice(), flooredMass(table));
}

/** D-ALPaCA (Cherubin et al., 2017): multiples of the room that the smallest object has. */
export function dAlpaca(table: SizeTable, settings: Settings): Ladder {
  // An empty object is a multiple of any step, so it need not narrow it.
  const smallest = table.sizes.find((size) => size > 0) ?? 0;
  const step = Math.max(1, limitOf(settings, smallest) - smallest);
  const rungs = rungsByRule(table.sizes, (size) => roundUp(size, step));
  return { ...ladderOf(settings, rungs), step };
}

/** Padmé is a fixed rule that ignores the limit. The rungs only list what it makes of this catalog. */
export function padme(table: SizeTable, settings: Settings): Ladder {
  return ladderOf(settings, rungsByRule(table.sizes, padmeSize));
}

/** The distinct sizes that a rounding rule makes of the sorted sizes. */
function rungsByRule(sizes: Float64Array, rule: (size: number) => number): Float64Array {
  const rungs = [];
  for (let index = 0, rung = -1; index < sizes.length; index++) {
    if (sizes[index] > rung) rungs.push((rung = rule(sizes[index])));
  }
  return Float64Array.from(rungs);
}
