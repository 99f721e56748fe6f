import { execFile, execFileSync } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { firstZstdFrame, insideZstd } from '../../../src/wire/carriers/zstd.js';
import { sha256 } from '../../support/basics.js';
import { launchChromium } from '../../support/programs/chromium.js';
import { startOrigin } from '../../support/origin.js';
import { lacks } from '../../support/programs.js';
import { prose } from '../../support/site.js';
import { untilTestEnds } from '../../support/until.js';
import { brotli, carry, CONTENTS, paddedBrotli } from './compressed.js';

const PADDINGS = [20, 21, 22, 279, 70_001];
const zstd = (input, ...flags) => execFileSync('zstd', ['-c', ...flags], { input, maxBuffer: 2 ** 24 });

function paddedZstd(body, padding) {
  const length = body.length + padding;
  return carry(insideZstd(body.length, length, firstZstdFrame(body)), body, length);
}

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
