import { countOf, quoted } from '../catalog/bad-input.js';

const MAX_NAMED = 3;

/** A warning about some keys, as `Cause: 5 titles ("/a", "/b", "/c", …).` None if there are no keys. */
export function warningAbout(keys: readonly string[], noun: string, cause: string): string[] {
  if (keys.length === 0) return [];
  const names = keys.slice(0, MAX_NAMED).map(quoted);
  return [`${cause}: ${countOf(keys.length, noun)} (${names.join(', ')}${keys.length > MAX_NAMED ? ', …' : ''}).`];
}
