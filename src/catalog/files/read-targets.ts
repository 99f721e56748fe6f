import { badInput, badLine, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { isRemark, keysMeantBy } from './key-list.js';
import { columnsFor } from './layout.js';
import { forEachLine, readText } from './text-file.js';

/** Each target gets a figure under every scheme, so the output grows with their number. */
const MAX_TARGETS = 100_000;

/** What a line may mean: itself, or the first cell of a table's row, since a name may hold a comma. */
function spellingsOf(line: string): string[] {
  const inQuotes = /^"((?:[^"]|"")*)"/.exec(line)?.[1].replaceAll('""', '"');
  const firstCells = inQuotes === undefined ? ['\t', ';', ','].map((mark) => line.split(mark, 1)[0]) : [inQuotes];
  // An empty cell would otherwise name the front page.
  return [...new Set([line, ...firstCells.map((cell) => cell.trim())])].filter(Boolean).flatMap(keysMeantBy);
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
  await forEachLine(readText(file), (untrimmed, line) => {
    const text = untrimmed.trim();
    if (/^[,;\s]*$/.test(text)) return;
    if (entries.length === MAX_TARGETS) throw badLine(file, line, `a list holds at most ${MAX_TARGETS} targets`);
    entries.push({ line, text, spellings: spellingsOf(text) });
  });

  const indexes = new Map(entries.flatMap(({ spellings }) => spellings.map((key) => [key, -1])));
  catalog.keys.forEach((key, index) => indexes.has(key) && indexes.set(key, index));

  const targets = new Set<number>();
  for (const { line, text, spellings } of entries) {
    const index = spellings.map((key) => indexes.get(key)!).find((found) => found >= 0);
    if (index !== undefined) targets.add(index);
    if (index !== undefined || isRemark(text)) continue;
    const keyColumn = /^"?targets?"?$/i.test(text) ? 0 : columnsFor('key', text.split(/[,;\t]/)).at(0);
    const isHeader = targets.size === 0 && keyColumn !== undefined && !/^[^,;\t]*[/.]/.test(text);
    if (isHeader && keyColumn > 0) throw badLine(file, line, 'the paths or URLs must be in the first column');
    if (isHeader) continue;
    if (!missing) throw badLine(file, line, `the target ${quoted(text)} is not in the catalog`);
    missing.add(text);
  }
  if (targets.size === 0 && !missing?.size) throw badInput(file, 'the list names no targets');
  return [...targets];
}
