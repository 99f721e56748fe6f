import { ladderOf, type Ladder } from '../ladder.js';
import { padmeSize, rungsByRule } from '../rules.js';
import type { Settings } from '../settings.js';
import type { SizeTable } from '../table.js';

/** Padmé is a fixed rule that ignores the limit. The rungs only list what it makes of this catalog. */
export function padme(table: SizeTable, settings: Settings): Ladder {
  return ladderOf(settings, rungsByRule(table.sizes, padmeSize));
}
