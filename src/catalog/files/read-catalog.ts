import { badInput, countOf, quoted } from '../bad-input.js';
import type { CatalogRow } from '../catalog.js';
import { commonFolder } from '../key.js';
import { looksLikeJson, readJsonListing } from './listings/json.js';
import type { Reading } from './listings/listing.js';
import { lookalikeOf } from './listings/lookalikes.js';
import { printedFormatOf, readPrinted } from './listings/printed.js';
import { keyOf, MAX_CATALOG_ROWS, mergeRows, TOO_MANY_ROWS, type WeightedCatalog } from './merge-rows.js';
import { readTable } from './table.js';
import { type OnProgress, type PeekedText, peekText, piecesOf } from './text-file.js';

const SNIFFED_LINES = 200;

function readAnyFormat(file: string, text: PeekedText): Promise<Reading> {
  const lines = text.start.split('\n', SNIFFED_LINES);
  const lookalike = lookalikeOf(lines);
  if (lookalike) throw badInput(file, `this looks like ${lookalike}`);
  if (looksLikeJson(text.start)) return readJsonListing(file, piecesOf(text));
  const format = printedFormatOf(lines);
  return format ? readPrinted(file, format, piecesOf(text)) : readTable(file, text);
}

function describeLeftOut({ leftOut = new Map() }: Reading): string | undefined {
  const counts = [...leftOut].filter(([, count]) => count > 0).map(([reason, count]) => countOf(count, reason));
  return counts.length > 0 ? counts.join(', ') : undefined;
}

function notesOn(reading: Reading): string[] {
  const { format, root, rows } = reading;
  const leftOut = describeLeftOut(reading);
  const folder = format && !root && rows.keys.length > 1 ? commonFolder(rows.keys) : '';
  const sentences = [
    format && `The file was read as ${format}.`,
    leftOut && `Left out, since they are not files: ${leftOut}.`,
    root && `Paths are taken from inside ${quoted(root.slice(1))}.`,
    folder && `Every path starts with ${quoted(`${folder}/`)}. If the URLs do not, list from inside that folder.`,
  ].filter(Boolean);
  return sentences.length > 0 ? [sentences.join(' ')] : [];
}

/** Reads a catalog or a listing, in any of the forms that docs/catalogs.md describes. */
export async function readCatalog(file: string, onProgress?: OnProgress): Promise<WeightedCatalog> {
  const text = await peekText(file, onProgress);
  try {
    const reading = await readAnyFormat(file, text);
    if (reading.rows.keys.length === 0) {
      const leftOut = describeLeftOut(reading);
      throw badInput(file, leftOut ? `it lists no objects, only ${leftOut}` : 'there is a header but no objects');
    }
    const remarks = { notes: notesOn(reading), warnings: reading.warnings, root: reading.root };
    return { ...mergeRows(reading.rows), ...remarks };
  } finally {
    await text.rest.return(undefined);
  }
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
