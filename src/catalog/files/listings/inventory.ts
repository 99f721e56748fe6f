import { decodePath } from '../../../http/target.js';
import { badLine, quoted } from '../../bad-input.js';
import type { CsvRow } from '../csv.js';
import { fieldName } from '../field-name.js';
import { columnsFor } from '../layout.js';
import { keyOf } from '../merge-rows.js';
import { ARCHIVED, Listing, type RowReader } from './listing.js';

const BUCKET = /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/;
const SWITCH = /^(?:true|false)$/i;
const WHOLE = /^\d+$/;
const TIME = /^\d{4}-\d\d-\d\dT/;
/** A key with a space or a leading slash is from somebody's own table. */
const ENCODED = /^(?!\/|https?:)[!-~]*$/;
const STATE_COLUMNS = ['islatest', 'isdeletemarker', 'storageclass'];

/** The columns after the bucket and the key. One that is absent is -1. */
interface Columns {
  readonly size: number;
  readonly isLatest: number;
  readonly isDeleteMarker: number;
  readonly formEncoded: boolean;
  readonly firstLine: number;
}

/** A header is the manifest's `fileSchema`, or comes from a query in Athena. */
function columnsByHeader([{ line, cells }, ...rows]: readonly CsvRow[]): Columns | undefined {
  const names = cells.map(fieldName);
  const isSchema = cells[0] === 'Bucket' && cells[1] === 'Key' && rows.every((row) => ENCODED.test(row.cells[1]));
  const isAthena = names[0] === 'bucket' && names[1] === 'key' && names.some((name) => STATE_COLUMNS.includes(name));
  if (!(isSchema || isAthena) || !names.includes('size') || columnsFor('weight', cells).length > 0) return undefined;
  const [isLatest, isDeleteMarker] = STATE_COLUMNS.map((name) => names.indexOf(name));
  return { size: names.indexOf('size'), isLatest, isDeleteMarker, formEncoded: isSchema, firstLine: line + 1 };
}

/** A report has no header. Its columns are Bucket, Key, then VersionId, IsLatest and IsDeleteMarker if any, then Size. */
function columnsByContent(rows: readonly CsvRow[]): Columns | undefined {
  const { line, cells } = rows[0];
  const versioned = SWITCH.test(cells[3] ?? '') && SWITCH.test(cells[4] ?? '');
  const repeatsBucket =
    rows.length > 1 && rows.every((row) => row.cells[0] === cells[0]) && rows.some((row) => !WHOLE.test(row.cells[1]));
  const hasTime = cells.slice(2, 4).some((cell) => TIME.test(cell)) && !WHOLE.test(cells[1]);
  if (cells.length < 3 || !BUCKET.test(cells[0]) || !ENCODED.test(cells[1]) || !(versioned || repeatsBucket || hasTime))
    return undefined;
  const columns = versioned
    ? { size: 5, isLatest: 3, isDeleteMarker: 4 }
    : { size: 2, isLatest: -1, isDeleteMarker: -1 };
  return { ...columns, formEncoded: true, firstLine: line };
}

/** Gathers the rows of an S3 Inventory report in CSV. Undefined where the first rows of the file are not a report's. */
export function inventoryReader(file: string, firstRows: readonly CsvRow[]): RowReader | undefined {
  const rows = firstRows.filter(({ cells }) => cells.length > 2);
  const columns = rows.length > 0 ? (columnsByHeader(rows) ?? columnsByContent(rows)) : undefined;
  if (!columns) return undefined;
  const listing = new Listing(file);
  let firstBucket: string | undefined;
  const add = ({ line, cells }: CsvRow): void => {
    const [bucket, key = ''] = cells;
    const size = cells[columns.size] ?? '';
    if (line < columns.firstLine || /^(?:#|```)/.test(bucket) || /^size$/i.test(size)) return;
    if (bucket !== (firstBucket ??= bucket) && columns.formEncoded) {
      throw badLine(file, line, `this S3 Inventory of ${quoted(firstBucket)} has a row for ${quoted(bucket)}`);
    }
    if (/^true$/i.test(cells[columns.isDeleteMarker])) return listing.leaveOut('delete marker');
    if (/^false$/i.test(cells[columns.isLatest])) return listing.leaveOut('old version');
    if (!WHOLE.test(size)) {
      const cause = `this looks like an S3 Inventory, but ${quoted(size)} is not a size in bytes`;
      throw badLine(file, line, /^[\d\s.,]+$/.test(size) ? cause : `${cause}; add Size to the report's fields`);
    }
    if (cells.some((cell, column) => column > columns.size && ARCHIVED.test(cell))) {
      return listing.leaveOut('archived object');
    }
    const canonical = columns.formEncoded ? `/${decodePath(key.replaceAll('+', ' '))}` : keyOf(key);
    listing.add(line, key && canonical, Number(size));
  };
  return { add, finish: () => listing.finish('an S3 Inventory') };
}
