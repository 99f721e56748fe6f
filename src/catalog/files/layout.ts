import { badLine, quoted } from '../bad-input.js';
import type { CsvRow } from './csv.js';
import { isNumber } from './numbers.js';

type Role = 'key' | 'size' | 'weight';

/** Where a catalog file keeps what. */
export interface Layout {
  readonly key: number;
  readonly size: number;
  readonly weight?: number;
  readonly gzipSize?: number;
  /** The header, or the first object where there is none. No row may have more cells. */
  readonly model: CsvRow;
  /** Lines above this one are a title or the header. */
  readonly firstLine: number;
}

/** How many rows are searched for the header. */
export const MAX_TITLE_ROWS = 50;

const words = (list: string): string[] => list.split(' ');

// In a name of several words the earliest group decides: "download size" is a size, and "file downloads" a weight.
const VOCABULARY: [Role, string[]][] = [
  ['size', words('size sizes bytes filesize objectsize contentlength')],
  ['key', words('key keys path paths pathname filepath url urls uri href')],
  ['weight', words('weight weights popularity downloads hits requests views pageviews visits accesses fetches')],
  ['weight', words('count frequency freq probability')],
  ['size', words('length len')],
  ['key', words('filename file object name resource asset page link item id')],
];
const GZIP_SIZE = /^gzip[ _-]?(?:size|bytes)$/i;
const ROUNDED_UNITS = /^(?:[kmgt]i?b|(?:kilo|mega|giga|k|m|g)bytes)$/;
const LOOKS_LIKE_KEY = /^(?:\.?\/|[a-z][a-z0-9+.-]*:\/\/|[^\s#]+[./]\w+$)/i;

function wordsOf(name: string): string[] {
  const spaced = name.normalize('NFKC').replace(/([a-z]{2})([A-Z])/g, '$1 $2');
  return spaced.toLowerCase().match(/[a-z]+/g) ?? [];
}

/** The columns whose names fit `role` best: those of the earliest group, and of them the shortest names. */
export function columnsFor(role: Role, names: readonly string[]): number[] {
  const ranks = names.map((name) => {
    const parts = wordsOf(name);
    const group = VOCABULARY.findIndex(([, known]) => parts.some((part) => known.includes(part)));
    if (VOCABULARY[group]?.[0] !== role || LOOKS_LIKE_KEY.test(name) || GZIP_SIZE.test(name)) return Infinity;
    return parts.join() === role ? 0 : 1 + group + parts.length / (parts.length + 1);
  });
  const best = ranks.reduce((a, b) => Math.min(a, b), Infinity);
  return ranks.flatMap((rank, column) => (rank === best && rank < Infinity ? [column] : []));
}

function layoutFromHeader(file: string, header: CsvRow): Layout {
  const { line, cells } = header;
  const only = (role: Role): number | undefined => {
    const [first, second] = columnsFor(role, cells);
    if (second === undefined) return first;
    const both = `${quoted(cells[first])} and ${quoted(cells[second])}`;
    throw badLine(file, line, `both ${both} could be the ${role}; name the right column "${role}"`);
  };
  const named = { key: columnsFor('key', cells).at(0), size: only('size'), weight: only('weight') };
  // Names that we do not know are taken in the usual order, unless a known one shows that the order is another.
  const usual = { key: 0, size: 1, weight: cells.length > 2 ? 2 : undefined };
  const missing = (['size', 'key'] as const).find((role) => named[role] === undefined);
  const inUsualOrder = (['key', 'size', 'weight'] as const).every(
    (role) => (named[role] ?? usual[role]) === usual[role],
  );
  const gzipSize = cells.findIndex((name) => GZIP_SIZE.test(name));
  if (missing && (!inUsualOrder || cells.length > 3 || gzipSize >= 0)) {
    throw badLine(
      file,
      line,
      `none of ${quoted(cells.join(', '))} names the ${missing}; name that column "${missing}"`,
    );
  }
  const columns = missing ? usual : (named as typeof usual);
  if (wordsOf(cells[columns.size]).some((part) => ROUNDED_UNITS.test(part))) {
    throw badLine(file, line, `the column ${quoted(cells[columns.size])} is not in bytes; give exact sizes in bytes`);
  }
  return { ...columns, gzipSize: gzipSize < 0 ? undefined : gzipSize, model: header, firstLine: line + 1 };
}

function layoutFromFirstObject(file: string, model: CsvRow): Layout {
  const { line, cells } = model;
  const numeric = cells.map(isNumber);
  // As `du -ab` writes it.
  if (cells.length === 2 && numeric[0] && !numeric[1]) return { size: 0, key: 1, model, firstLine: line };
  if (cells.length > 3 || (numeric[0] && numeric.includes(false))) {
    const cause = `${quoted(cells.join(', '))} is not key, size, weight; add a header that names the columns`;
    throw badLine(file, line, `${cause}, and put quotes around values that hold the separator`);
  }
  return { key: 0, size: 1, weight: cells.length > 2 ? 2 : undefined, model, firstLine: line };
}

/** Finds the header, or else the first object, among the first rows of a file. */
export function findLayout(file: string, rows: readonly CsvRow[]): Layout {
  const hasNumber = ({ cells }: CsvRow): boolean => cells.length > 1 && cells.some(isNumber);
  const hasKey = ({ cells }: CsvRow): boolean => LOOKS_LIKE_KEY.test(cells[0]);
  const above = (index: number): readonly CsvRow[] => (index < 0 ? rows : rows.slice(0, index));

  const header = above(rows.findIndex((row) => hasKey(row) && hasNumber(row))).findLast(
    (row) => !hasNumber(row) && columnsFor('key', row.cells).length > 0 && columnsFor('size', row.cells).length > 0,
  );
  if (header) return layoutFromHeader(file, header);

  // A row with a key is an object even if its size is wrong: it must get its error, not pass for a title.
  const uncommented = rows.filter(({ cells }) => !/^#(?:\s|$)/.test(cells[0]));
  const first = uncommented.findIndex((row) => hasKey(row) || hasNumber(row));
  if (first < 0) {
    const { line, cells } = uncommented[0] ?? rows[0];
    throw badLine(file, line, `expected key, size and an optional weight, but found ${quoted(cells.join(', '))}`);
  }
  const unknownHeader = uncommented[first - 1] as CsvRow | undefined;
  return unknownHeader && unknownHeader.cells.length >= Math.max(2, uncommented[first].cells.length)
    ? layoutFromHeader(file, unknownHeader)
    : layoutFromFirstObject(file, uncommented[first]);
}
