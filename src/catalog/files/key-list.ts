import { INDEX_PAGE } from '../key.js';
import { keyOf } from './merge-rows.js';

/** A comment, or a code fence that was copied with the list. A spreadsheet's #N/A is neither, and must not hide a row. */
export const isRemark = (text: string): boolean => /^(?:```|~~~|#(?![A-Z/0]+[!?]|N\/A))/.test(text);

/** The keys that a path or URL in a list may mean, the likeliest first. macOS spells accents in its own way. */
export function keysMeantBy(pathOrUrl: string): string[] {
  const key = keyOf(pathOrUrl);
  const keys = key.endsWith('/') ? [key, key + INDEX_PAGE] : [key];
  return /\P{ASCII}/u.test(key) ? keys.flatMap((one) => [one, one.normalize('NFC'), one.normalize('NFD')]) : keys;
}
