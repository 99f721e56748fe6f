import { badInput, badLine, quoted } from '../bad-input.js';
import type { CatalogRow } from '../catalog.js';
import { type CsvRow, readCsv } from './csv.js';
import { findLayout, type Layout, MAX_TITLE_ROWS } from './layout.js';
import { detach, keyOf, MAX_CATALOG_ROWS, mergeRows, type Rows, type WeightedCatalog } from './merge-rows.js';
import { isNumber, NumberColumn } from './numbers.js';
import type { OnProgress } from './text-file.js';

const TOO_MANY_ROWS = `a catalog holds at most ${MAX_CATALOG_ROWS.toLocaleString('en-US')} rows`;
/** A fence comes along when a table is copied from a README. */
const COMMENT = /^(?:#|```)/;
const TOTAL_LABEL = /^(?:grand )?(?:totals?|sum):?$/i;

/** Gathers the rows of a file into columns. */
class RowCollector {
  private readonly keys: string[] = [];
  private readonly lines: number[] = [];
  private readonly sizes: NumberColumn;
  private readonly gzipSizes?: NumberColumn;
  private readonly weights: NumberColumn;
  private hasWeights = false;
  private endsInLabel = false;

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
    this.endsInLabel = TOTAL_LABEL.test(key);
    this.lines.push(line);
  }

  finish(separator: string): Rows {
    const { keys, lines } = this;
    const usualMark = separator === ',' ? '.' : undefined;
    const sizeMark = this.sizes.mark ?? usualMark ?? this.sizes.markForWholeNumbers;
    const sizes = this.sizes.finish(sizeMark ?? this.weights.mark);
    const weights = this.hasWeights ? this.weights.finish(sizeMark) : undefined;
    const gzipSizes = this.gzipSizes?.finish(sizeMark ?? this.gzipSizes.markForWholeNumbers);
    const endsInTotal = keys.length > 1 && this.endsInLabel && sizes.reduce((a, b) => a + b) === 2 * sizes.at(-1)!;
    if (endsInTotal) keys.pop();
    return { source: this.file, placeOf: (row) => `line ${lines[row]}`, keys, sizes, gzipSizes, weights };
  }
}

/** Reads rows of `key,size[,weight]`, in any of the forms that docs/catalogs.md lists. */
export async function readCatalog(file: string, onProgress?: OnProgress): Promise<WeightedCatalog> {
  const firstRows: CsvRow[] = [];
  let collector: RowCollector | undefined;
  const begin = (): RowCollector => {
    const begun = new RowCollector(file, findLayout(file, firstRows));
    for (const row of firstRows) begun.add(row);
    return begun;
  };
  const onRow = (row: CsvRow): void => {
    if (collector) collector.add(row);
    else if (firstRows.push(row) > MAX_TITLE_ROWS) collector = begin();
  };
  const separator = await readCsv(file, onRow, onProgress);
  if (firstRows.length === 0) throw badInput(file, 'the file is empty');
  const rows = (collector ?? begin()).finish(separator);
  if (rows.keys.length === 0) throw badInput(file, 'there is a header but no objects');
  return mergeRows(rows);
}

/** The same checks and merging, for rows that a program supplies. */
export function catalogOf(rows: Iterable<CatalogRow>): WeightedCatalog {
  const keys: string[] = [];
  const sizes: number[] = [];
  const weights: number[] = [];
  let weighted = false;
  for (const row of rows) {
    const key = typeof row.key === 'string' && row.key !== '' ? keyOf(row.key) : '';
    if (keys.push(key) > MAX_CATALOG_ROWS) throw badInput('catalog', TOO_MANY_ROWS);
    sizes.push(row.size);
    weights.push(row.weight ?? 1);
    weighted ||= row.weight !== undefined;
  }
  const placeOf = (row: number): string => `row ${row + 1}`;
  return mergeRows({ source: 'catalog', placeOf, keys, sizes, weights: weighted ? weights : undefined });
}
