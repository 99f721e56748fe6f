import { badInput, badLine, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { INDEX_PAGE } from '../key.js';
import { keyOf } from './merge-rows.js';
import { readLines } from './text-file.js';

/** Over all lines. Each takes about 50 bytes while it is judged. */
const MAX_REQUESTS = 5_000_000;
const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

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
  const sequences = [];
  let [line, requests] = [0, 0];
  const find = (word: string): string => {
    const key = keyOf(word);
    if (!known || known.has(key)) return key;
    if (key.endsWith('/') && known.has(key + INDEX_PAGE)) return key + INDEX_PAGE;
    if (missing?.add(key)) return key;
    const hint = /[,;]/.test(word) ? 'put spaces between keys, not commas' : 'write a space in a key as %20';
    throw badLine(file, line, `${quoted(word)} is not in the catalog (${hint})`);
  };
  for await (const batch of readLines(file)) {
    for (const text of batch) {
      line++;
      const words = text.trim().split(/\s+/);
      if (words[0] === '' || words[0].startsWith('#')) continue;
      const weight = NUMBER.test(words[0]) ? Number(words.shift()) : 1;
      if (!(weight >= 0 && weight < Infinity)) throw badLine(file, line, 'a weight must be a finite number, 0 or more');
      if (words.length === 0)
        throw badLine(file, line, 'there is a weight but no key; a key that is a number starts with /');
      if ((requests += words.length) > MAX_REQUESTS)
        throw badLine(file, line, `sequences hold at most ${MAX_REQUESTS} keys in all`);
      sequences.push({ weight, keys: words.map(find) });
    }
  }
  if (sequences.length === 0) throw badInput(file, 'the file holds no sequences');
  return sequences;
}
