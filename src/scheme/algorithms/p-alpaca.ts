import { ladderOf, type Ladder } from '../ladder.js';
import type { Settings } from '../settings.js';
import { flooredMass, type SizeTable } from '../table.js';

/** P-ALPaCA (Cherubin et al., 2017): every size is a rung, as heavy as it is popular. */
export function pAlpaca(table: SizeTable, settings: Settings): Ladder {
  return ladderOf(settings, table.sizes.slice(), flooredMass(table));
}
