import { ladderOf, type Ladder } from '../ladder.js';
import { limitOf } from '../limit.js';
import { roundUp, rungsByRule } from '../rules.js';
import type { Settings } from '../settings.js';
import type { SizeTable } from '../table.js';

/** D-ALPaCA (Cherubin et al., 2017): multiples of the room that the smallest object has. */
export function dAlpaca(table: SizeTable, settings: Settings): Ladder {
  // An empty object is a multiple of any step, so it need not narrow it.
  const smallest = table.sizes.find((size) => size > 0) ?? 0;
  const step = Math.max(1, limitOf(settings, smallest) - smallest);
  const rungs = rungsByRule(table.sizes, (size) => roundUp(size, step));
  return { ...ladderOf(settings, rungs), step };
}
