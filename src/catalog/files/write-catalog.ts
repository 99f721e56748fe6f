import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Catalog } from '../catalog.js';
import { encodePath } from '../key.js';

const PIECE_LENGTH = 1 << 16;

/** Keys are percent-encoded and start with a slash, so none needs quotes and no spreadsheet takes one for a formula. */
export async function writeCatalog(file: string, { keys, sizes, weights }: Catalog): Promise<void> {
  function* pieces(): Generator<string> {
    let piece = 'key,size,weight\n';
    for (let index = 0; index < keys.length; index++) {
      piece += `${encodePath(keys[index])},${sizes[index]},${weights[index]}\n`;
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = '';
    }
    yield piece;
  }
  await pipeline(pieces, createWriteStream(file));
}
