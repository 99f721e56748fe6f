import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { brotliCompressSync, brotliDecompressSync, constants, createBrotliCompress } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { BodyQueue } from '../../../src/wire/body-queue.js';
import { gapInBrotli, MAX_DECODED_BYTES } from '../../../src/wire/carriers/brotli-gap.js';
import { insideBrotli } from '../../../src/wire/carriers/brotli.js';
import { firstZstdFrame, insideZstd } from '../../../src/wire/carriers/zstd.js';
import { PieceCutter } from '../../../src/wire/pieces.js';
import { noise, sha256 } from '../../support/basics.js';
import { launchChromium } from '../../support/programs/chromium.js';
import { startOrigin } from '../../support/origin.js';
import { lacks } from '../../support/programs.js';
import { prose } from '../../support/site.js';
import { untilTestEnds } from '../../support/until.js';

const PADDINGS = [20, 21, 22, 279, 70_001];
const CONTENTS = [Buffer.alloc(0), Buffer.from('a'), prose(256), prose(150_000), noise(70_000)];

async function carry(layout, body, length) {
  return Buffer.concat(new PieceCutter(layout, BodyQueue.of(body)).cutAtOnce(length, true));
}

async function paddedBrotli(body, padding) {
  const { bytes, gapAt } = await gapInBrotli(body);
  const length = body.length + padding;
  return carry(insideBrotli(bytes.length, length, gapAt), bytes, length);
}

function paddedZstd(body, padding) {
  const length = body.length + padding;
  return carry(insideZstd(body.length, length, firstZstdFrame(body)), body, length);
}

const brotli = (content, window = 22, quality = 5) =>
  brotliCompressSync(content, {
    params: { [constants.BROTLI_PARAM_LGWIN]: window, [constants.BROTLI_PARAM_QUALITY]: quality },
  });
const zstd = (input, ...flags) => execFileSync('zstd', ['-c', ...flags], { input, maxBuffer: 2 ** 24 });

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

describe.skipIf(lacks('zstd'))('padding inside zstd', () => {
  it('keeps the content, whatever the form of the header', async () => {
    const skippable = Buffer.from('502a4d180400000001020304', 'hex');
    for (const content of CONTENTS) {
      const sized = zstd(content, `--stream-size=${content.length}`);
      for (const body of [zstd(content, '--no-check'), sized, Buffer.concat([skippable, sized])]) {
        const wires = await Promise.all(PADDINGS.map((padding) => paddedZstd(body, padding)));
        expect(sha256(zstd(Buffer.concat(wires), '-d'))).toBe(sha256(Buffer.concat(wires.map(() => content))));
      }
    }
  });

  it('finds no frame in what is not zstd, or is cut short', () => {
    for (const bad of [Buffer.alloc(0), prose(500), zstd(prose(500)).subarray(0, 5)]) {
      expect(firstZstdFrame(bad)).toBeUndefined();
    }
  });
});

describe.skipIf(lacks('zstd', 'curl', 'chromium'))('real clients', () => {
  it('take the padding off both', async () => {
    const cases = [];
    for (const content of CONTENTS) {
      for (const padding of [22, 1_000_001]) {
        const sized = zstd(content, `--stream-size=${content.length}`);
        cases.push({ content, encoding: 'zstd', wire: await paddedZstd(sized, padding) });
        cases.push({ content, encoding: 'br', wire: await paddedBrotli(brotli(content), padding) });
      }
    }
    const { url } = await untilTestEnds(
      startOrigin((request, response) => {
        const { encoding, wire } = cases[request.url.slice(1)] ?? {};
        response
          .writeHead(200, encoding ? { 'content-encoding': encoding } : { 'content-type': 'text/html' })
          .end(wire);
      }),
    );
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(`${url}/page`);
    for (const [index, { content }] of cases.entries()) {
      const digest = await page.evaluate(async (path) => {
        const bytes = await (await fetch(path)).arrayBuffer();
        return [...new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))];
      }, `/${index}`);
      expect(Buffer.from(digest).toString('hex')).toBe(sha256(content));
      const curl = await promisify(execFile)('curl', ['-sSf', '--compressed', `${url}/${index}`], {
        encoding: 'buffer',
      });
      expect(sha256(curl.stdout)).toBe(sha256(content));
    }
  });
});
