import { badInput, badLine, quoted } from '../bad-input.js';
import { type CsvRow, readCsv } from './csv.js';
import { findLayout, type Layout, MAX_TITLE_ROWS } from './layout.js';
import { listsFolders, withoutFolders } from './listings/file-tree.js';
import { inventoryReader } from './listings/inventory.js';
import type { Reading, RowReader } from './listings/listing.js';
import { detach, keyOf, MAX_CATALOG_ROWS, type Rows, TOO_MANY_ROWS } from './merge-rows.js';
import { isNumber, NumberColumn } from './numbers.js';
import type { PeekedText } from './text-file.js';

/** A fence comes along when a table is copied from a README. */
const COMMENT = /^(?:#|```)/;
const TOTAL_LABEL = /^(?:grand )?(?:totals?|sum):?$/i;

/** Gathers the rows of a file into columns. */
class RowCollector implements RowReader {
  private readonly keys: string[] = [];
  private readonly lines: number[] = [];
  private readonly sizes: NumberColumn;
  private readonly gzipSizes?: NumberColumn;
  private readonly weights: NumberColumn;
  private hasWeights = false;
  private endsInLabel = false;
  private hasRelativeKeys = false;

  constructor(
    private readonly file: string,
    private readonly layout: Layout,
  ) {
    this.sizes = new NumberColumn(file, 'size');
    if (layout.gzipSize !== undefined) this.gzipSizes = new NumberColumn(file, 'gzip size');
    this.weights = new NumberColumn(file, 'weight');
  }

  add({ line, cells }: CsvRow): void {
    const { file, layout } = this;
    const { model } = layout;
    const key = cells[layout.key] ?? '';
    const size = cells[layout.size] ?? '';
    const weight = cells[layout.weight ?? cells.length] ?? '';
    if (line < layout.firstLine || (COMMENT.test(cells[0]) && !isNumber(size))) return;
    // Files joined with `cat` repeat their header.
    if (model.line < layout.firstLine && key === model.cells[layout.key] && size === model.cells[layout.size]) return;

    if (this.keys.length === MAX_CATALOG_ROWS) throw badLine(file, line, TOO_MANY_ROWS);
    if (key.includes('\n'))
      throw badLine(file, line, `the key ${quoted(key)} runs over several lines; close its quote`);
    if (cells.length === 1) {
      throw badLine(file, line, `${quoted(cells[0])} needs a key and a size, with a comma, semicolon or tab between`);
    }
    if (cells.length > model.cells.length) {
      const counts = `has ${cells.length} columns, but line ${model.line} has ${model.cells.length}`;
      throw badLine(
        file,
        line,
        `${quoted(cells.join(', '))} ${counts}; fill the gap, or put quotes around values that hold the separator`,
      );
    }
    const gzipSize = cells[layout.gzipSize ?? cells.length] ?? '';
    if (size === '' && gzipSize !== '') this.sizes.addUnknown();
    else this.sizes.add(size, line);
    if (gzipSize === '') this.gzipSizes?.addUnknown();
    else this.gzipSizes?.add(gzipSize, line);
    // A weight column may be empty throughout, but a gap in it could mean 0, 1 or unknown.
    if (weight !== '' && !this.hasWeights && this.keys.length > 0) this.weights.add('', this.lines[0]);
    this.hasWeights ||= weight !== '';
    if (this.hasWeights) this.weights.add(weight, line);
    const canonical = key && keyOf(key);
    this.keys.push(canonical === key ? key : detach(canonical));
    this.hasRelativeKeys ||= key.startsWith('./');
    this.endsInLabel = TOTAL_LABEL.test(key);
    this.lines.push(line);
  }

  finish(separator: string): Reading {
    const { keys, lines } = this;
    const usualMark = separator === ',' ? '.' : undefined;
    const sizeMark = this.sizes.mark ?? usualMark ?? this.sizes.markForWholeNumbers;
    const sizes = this.sizes.finish(sizeMark ?? this.weights.mark);
    const weights = this.hasWeights ? this.weights.finish(sizeMark) : undefined;
    const gzipSizes = this.gzipSizes?.finish(sizeMark ?? this.gzipSizes.markForWholeNumbers);
    const endsInTotal = keys.length > 1 && this.endsInLabel && sizes.reduce((a, b) => a + b) === 2 * sizes.at(-1)!;
    if (endsInTotal) for (const column of [keys, sizes]) column.pop();
    const rows: Rows = { source: this.file, placeOf: (row) => `line ${lines[row]}`, keys, sizes, gzipSizes, weights };
    if (weights || gzipSizes) return { rows };
    // As du and find print them, perhaps after a visit to a spreadsheet.
    const { size, model, firstLine } = this.layout;
    const isListing = this.hasRelativeKeys || (size === 0 && model.line === firstLine);
    return isListing || listsFolders(rows) ? withoutFolders({ rows }) : { rows };
  }
}

/** Reads rows of cells: `key,size[,weight]` in any of its forms, or an S3 Inventory. */
export async function readTable(file: string, text: PeekedText): Promise<Reading> {
  const firstRows: CsvRow[] = [];
  let collector: RowReader | undefined;
  const begin = (): RowReader => {
    const begun = inventoryReader(file, firstRows) ?? new RowCollector(file, findLayout(file, firstRows));
    for (const row of firstRows) begun.add(row);
    return begun;
  };
  const separator = await readCsv(file, text, (row) => {
    if (collector) collector.add(row);
    else if (firstRows.push(row) > MAX_TITLE_ROWS) collector = begin();
  });
  if (firstRows.length === 0) throw badInput(file, 'the file is empty');
  return (collector ?? begin()).finish(separator);
}
