import { commonFolder } from './key.js';

/** What caches must drop: these paths with any query, and every path that starts with one of these prefixes. */
export interface Eviction {
  readonly keys: readonly string[];
  readonly prefixes: readonly string[];
}

export const EVERYTHING: Eviction = { keys: [], prefixes: ['/'] };

/** An eviction goes to every replica and worker, so it is kept small. */
const [MAX_NAMES, MAX_CHARACTERS] = [1000, 32 * 1024];

/** One eviction that covers them all. Where it would name too much, it names their common folder. */
export function mergeEvictions(...evictions: readonly Eviction[]): Eviction {
  const keys = [...new Set(evictions.flatMap(({ keys }) => keys))];
  const prefixes = [...new Set(evictions.flatMap(({ prefixes }) => prefixes))];
  const names = [...keys, ...prefixes];
  if (names.length <= MAX_NAMES && names.join('').length <= MAX_CHARACTERS) return { keys, prefixes };
  return { keys: [], prefixes: [`${commonFolder(names)}/`] };
}
