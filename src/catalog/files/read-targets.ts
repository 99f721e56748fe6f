import { INDEX_PAGE } from '../key.js';
import { badInput, badLine, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { columnsFor } from './layout.js';
import { keyOf } from './merge-rows.js';
import { readLines } from './text-file.js';

/** Each target gets a figure under every scheme, so the output grows with their number. */
const MAX_TARGETS = 100_000;

/** What a line may mean: itself, or the first cell of a table's row, since a name may hold a comma. */
function spellingsOf(line: string): string[] {
  const firstCell = /^"((?:[^"]|"")*)"/.exec(line)?.[1].replaceAll('""', '"') ?? /^[^,;\t]*/.exec(line)![0];
  return [line, firstCell.trim()].map(keyOf).flatMap((key) => (key.endsWith('/') ? [key, key + INDEX_PAGE] : key));
}

/**
 * The indexes in `catalog` of the paths or URLs in `file`, one a line, in the file's order and without repeats. One
 * that the catalog lacks is added to `missing`, or is an error where that is not given.
 */
export async function readTargets(
  file: string,
  catalog: Pick<Catalog, 'keys'>,
  missing?: Set<string>,
): Promise<number[]> {
  const entries: { line: number; text: string; spellings: string[] }[] = [];
  let line = 0;
  for await (const batch of readLines(file)) {
    for (const text of batch.map((untrimmed) => untrimmed.trim())) {
      line++;
      if (/^[,;\s]*$/.test(text)) continue;
      if (entries.length === MAX_TARGETS) throw badLine(file, line, `a list holds at most ${MAX_TARGETS} targets`);
      entries.push({ line, text, spellings: spellingsOf(text) });
    }
  }

  const indexes = new Map(entries.flatMap(({ spellings }) => spellings.map((key) => [key, -1])));
  catalog.keys.forEach((key, index) => indexes.has(key) && indexes.set(key, index));

  const targets = new Set<number>();
  for (const { line, text, spellings } of entries) {
    const index = spellings.map((key) => indexes.get(key)!).find((found) => found >= 0);
    const isHeader = (): boolean => /^"?targets?"?$/i.test(text) || columnsFor('key', text.split(/[,;\t]/))[0] === 0;
    if (index !== undefined) targets.add(index);
    else if (!text.startsWith('#') && !(targets.size === 0 && isHeader())) {
      if (!missing) throw badLine(file, line, `the target ${quoted(text)} is not in the catalog`);
      missing.add(text);
    }
  }
  if (targets.size === 0 && !missing?.size) throw badInput(file, 'the list names no targets');
  return [...targets];
}
