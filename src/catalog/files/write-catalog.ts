import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Catalog } from '../catalog.js';
import { encodePath } from '../key.js';
import type { WeightedCatalog } from './merge-rows.js';

const PIECE_LENGTH = 1 << 16;

const cellOf = (size: number): string => (Number.isNaN(size) ? '' : String(size));

/**
 * The catalog as pieces of CSV. A size that is NaN is left empty, and an object with no size at all is left out.
 * Keys are percent-encoded and start with a slash, so none needs quotes and no spreadsheet takes one for a formula.
 */
export function* catalogCsv(catalog: Catalog & Pick<WeightedCatalog, 'known'>): Generator<string> {
  const { keys, weights } = catalog;
  const { sizes, gzipSizes } = catalog.known ?? catalog;
  let piece = `key,size,weight${gzipSizes ? ',gzip_size' : ''}\n`;
  for (let index = 0; index < keys.length; index++) {
    if (Number.isNaN(sizes[index]) && Number.isNaN(gzipSizes?.[index] ?? NaN)) continue;
    piece += `${encodePath(keys[index])},${cellOf(sizes[index])},${weights[index]}`;
    piece += gzipSizes ? `,${cellOf(gzipSizes[index])}\n` : '\n';
    if (piece.length < PIECE_LENGTH) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}

export async function writeCatalog(file: string, catalog: Catalog): Promise<void> {
  await pipeline(catalogCsv(catalog), createWriteStream(file));
}
