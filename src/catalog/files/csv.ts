import { pipeline } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { badLine } from '../bad-input.js';
import { isNumber } from './numbers.js';
import { type PeekedText, piecesOf } from './text-file.js';

export interface CsvRow {
  readonly line: number;
  /** Trimmed, and without the empty cells at the end. */
  readonly cells: readonly string[];
}

/** In order of preference: a file with semicolons often has commas too, and seldom the other way round. */
const SEPARATORS = ['\t', ';', ',', '|'];
const SNIFFED_LINES = 100;
/** Servers refuse URLs of a quarter of this, so a longer row is an unclosed quote or no table at all. */
const MAX_ROW_BYTES = 1 << 16;
/** Excel's way to name the separator. */
const SEPARATOR_LINE = /^"?sep=(.)"?\n/i;

/** The separator that sets a number apart on the most lines. */
function sniffSeparator(text: string): string {
  const unquote = (_: string, inner: string): string => (isNumber(inner.trim()) ? '0' : 'text');
  const lines = text.split('\n', SNIFFED_LINES).map((line) => line.replace(/"([^"]*)"/g, unquote));
  const scores = SEPARATORS.map((separator) => {
    const rows = lines.map((line) => line.trim().split(separator)).filter((cells) => cells.length > 1);
    const withNumbers = rows.filter((cells) => cells.some((cell) => isNumber(cell.trim())));
    return withNumbers.length + Math.min(rows.length, 1) / 2;
  });
  return SEPARATORS[scores.indexOf(Math.max(...scores))];
}

/** Streams the rows that hold anything to `onRow`, and gives the separator. */
export async function readCsv(
  file: string,
  { start, rest }: PeekedText,
  onRow: (row: CsvRow) => void,
): Promise<string> {
  const separator = SEPARATOR_LINE.exec(start)?.[1] ?? sniffSeparator(start);
  const parser = parse({
    delimiter: separator,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    max_record_size: MAX_ROW_BYTES,
  });

  // Counted here because the parser's own count costs an object a row.
  let nextLine = 1;
  parser.on('data', (cells: string[]) => {
    const line = nextLine++;
    for (let column = 0; column < cells.length; column++) {
      const cell = cells[column];
      if (cell.includes('\n')) nextLine += cell.split('\n').length - 1;
      // The parser leaves the quotes on a cell that has spaces after them.
      cells[column] = cell.startsWith('"') ? cell.replace(/^"(.*)"\s+$/, '$1').trim() : cell.trim();
    }
    while (cells.at(-1) === '') cells.pop();
    try {
      if (cells.length > 0 && !parser.destroyed) onRow({ line, cells });
    } catch (error) {
      parser.destroy(error as Error);
    }
  });

  try {
    await pipeline(piecesOf({ start: start.replace(SEPARATOR_LINE, '\n'), rest }), parser);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const tooLong = `the row is longer than ${MAX_ROW_BYTES} bytes, or a quote is never closed`;
    throw badLine(file, nextLine, error.code === 'CSV_MAX_RECORD_SIZE' ? tooLong : 'a quote is never closed');
  }
  return separator;
}
