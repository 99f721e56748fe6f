import { once } from 'node:events';
import { brotliDecompressSync, constants, createBrotliCompress } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { gapInBrotli, MAX_DECODED_BYTES } from '../../../src/wire/carriers/brotli-gap.js';
import { noise } from '../../support/basics.js';
import { prose } from '../../support/site.js';
import { brotli, CONTENTS, paddedBrotli } from './compressed.js';

/** As a server compresses on the fly. */
async function flushedBrotli(content) {
  const encoder = createBrotliCompress({ params: { [constants.BROTLI_PARAM_QUALITY]: 4 } });
  const chunks = encoder.toArray();
  for (let at = 0; at < content.length; at += 8_000) {
    encoder.write(content.subarray(at, at + 8_000));
    encoder.flush();
  }
  await once(encoder.end(), 'end');
  return Buffer.concat(await chunks);
}

describe('padding inside brotli', () => {
  function expectWhole(wire, content) {
    const { buffer, engine } = brotliDecompressSync(wire, { info: true });
    expect(buffer.equals(content)).toBe(true);
    expect(engine.bytesWritten).toBe(wire.length);
  }

  it.each([10, 16, 17, 22])('keeps the content, with a window of %i bits', async (window) => {
    for (const content of [...CONTENTS, Buffer.concat([prose(5_000), noise(300_000), prose(5_000)])]) {
      for (const padding of [20, 70_001]) expectWhole(await paddedBrotli(brotli(content, window), padding), content);
    }
  });

  it('keeps the best compression, wherever in a byte the stream ends', async () => {
    for (let size = 3_000; size < 3_024; size++) {
      const body = brotli(prose(size), 22, 11);
      expect((await gapInBrotli(body)).bytes.length - body.length).toBeLessThanOrEqual(2);
      expectWhole(await paddedBrotli(body, 20), prose(size));
    }
  });

  it('finds room in a stream that was flushed', async () => {
    expectWhole(await paddedBrotli(await flushedBrotli(prose(150_000)), 20), prose(150_000));
  });

  it('leaves alone what is not one whole stream, or decodes to too much', async () => {
    const body = brotli(prose(5_000));
    const bomb = brotli(Buffer.alloc(MAX_DECODED_BYTES + 1), 22, 1);
    for (const bad of [Buffer.alloc(0), prose(500), body.subarray(0, -9), Buffer.concat([body, body]), bomb]) {
      expect(await gapInBrotli(bad)).toBeUndefined();
    }
  });
});
