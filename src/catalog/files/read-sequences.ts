import { badInput, badLine, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { isRemark, keysMeantBy } from './key-list.js';
import { isNumber, NumberColumn } from './numbers.js';
import { forEachLine, readText } from './text-file.js';

/** Over all lines. Each takes about 50 bytes while it is judged. */
const MAX_REQUESTS = 5_000_000;
const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

const isWeight = (word: string): boolean => NUMBER.test(word) || (word.includes(',') && isNumber(word));

/** Without the quotes that a spreadsheet adds, and up to a comment. */
function wordsOf(text: string): string[] {
  const words = text.match(/"[^"]+"(?=\s|$)|\S+/g) ?? [];
  const end = words.findIndex(isRemark);
  return (end < 0 ? words : words.slice(0, end)).map((word) => /^"(.*)"$/.exec(word)?.[1] ?? word);
}

function whyUnknown(word: string, isFirst: boolean): string {
  if (/[,;]/.test(word)) return 'is not in the catalog (put spaces between keys, not commas or semicolons)';
  if (word.includes('/') && !word.startsWith('#')) return 'is not in the catalog';
  return isFirst
    ? 'is not in the catalog, and is not a weight (start a heading with #)'
    : 'is not in the catalog (write a space in a key as %20)';
}

/**
 * Reads a line for each sequence: an optional weight, and then paths or URLs, with spaces or tabs between them. With a
 * `catalog`, a key that it lacks is added to `missing`, or is an error where that is not given.
 */
export async function readSequences(
  file: string,
  catalog?: Pick<Catalog, 'keys'>,
  missing?: Set<string>,
): Promise<{ weight: number; keys: string[] }[]> {
  const known = catalog && new Set(catalog.keys);
  const sequences: string[][] = [];
  const weights = new NumberColumn(file, 'weight');
  let [requests, hasComma] = [0, false];
  const find = (word: string, line: number, isFirst: boolean): string => {
    const keys = keysMeantBy(word);
    const key = keys.find((one) => !known || known.has(one));
    if (key !== undefined || missing?.add(keys[0])) return key ?? keys[0];
    throw badLine(file, line, `${quoted(word)} ${whyUnknown(word, isFirst)}`);
  };
  await forEachLine(readText(file), (text, line) => {
    const words = wordsOf(text);
    if (words.length === 0) return;
    const weight = isWeight(words[0]) ? words.shift() : undefined;
    if (Number(weight) < 0 || Number(weight) === Infinity)
      throw badLine(file, line, 'a weight must be a finite number, 0 or more');
    weights.add(weight ?? '1', line);
    hasComma ||= weight?.includes(',') === true;
    if (words.length === 0)
      throw badLine(file, line, 'there is a weight but no key; a key that is a number starts with /');
    if ((requests += words.length) > MAX_REQUESTS)
      throw badLine(file, line, `sequences hold at most ${MAX_REQUESTS} keys in all`);
    sequences.push(words.map((word, at) => find(word, line, at === 0 && weight === undefined)));
  });
  if (sequences.length === 0) throw badInput(file, 'the file holds no sequences');
  return weights.finish(hasComma ? undefined : '.').map((weight, at) => ({ weight, keys: sequences[at] }));
}
