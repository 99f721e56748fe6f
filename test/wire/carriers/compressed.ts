import { brotliCompressSync, constants } from 'node:zlib';
import { BodyQueue } from '../../../src/wire/body-queue.js';
import { gapInBrotli } from '../../../src/wire/carriers/brotli-gap.js';
import { insideBrotli } from '../../../src/wire/carriers/brotli.js';
import { PieceCutter } from '../../../src/wire/pieces.js';
import { noise } from '../../support/basics.js';
import { prose } from '../../support/site.js';

export const CONTENTS = [Buffer.alloc(0), Buffer.from('a'), prose(256), prose(150_000), noise(70_000)];

export async function carry(layout, body, length) {
  return Buffer.concat(new PieceCutter(layout, BodyQueue.of(body)).cutAtOnce(length, true));
}

export async function paddedBrotli(body, padding) {
  const { bytes, gapAt } = await gapInBrotli(body);
  const length = body.length + padding;
  return carry(insideBrotli(bytes.length, length, gapAt), bytes, length);
}

export const brotli = (content, window = 22, quality = 5) =>
  brotliCompressSync(content, {
    params: { [constants.BROTLI_PARAM_LGWIN]: window, [constants.BROTLI_PARAM_QUALITY]: quality },
  });
