import fc from 'fast-check';
import { brotliDecompressSync, crc32, deflateRawSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { BodyQueue } from '../../../src/wire/body-queue.js';
import { brotliWrapper } from '../../../src/wire/carriers/brotli.js';
import { chunkCapacity, chunkExtensions } from '../../../src/wire/carriers/chunks.js';
import { gzipHeaderLength } from '../../../src/wire/carriers/gzip-header.js';
import { gzipWrapper, insideGzip } from '../../../src/wire/carriers/gzip.js';
import { formatOf, inFormat } from '../../../src/wire/carriers/in-format.js';
import { wireLength } from '../../../src/wire/length.js';
import { PieceCutter } from '../../../src/wire/pieces.js';
import { noise } from '../../support/basics.js';
import { prose } from '../../support/site.js';

const SEEDED = { seed: 1, numRuns: 150 };

async function carry(layout, object, length, arrivalBytes = 50_000) {
  const body = new BodyQueue();
  for (let offset = 0; offset < object.length; offset += arrivalBytes)
    body.push(object.subarray(offset, offset + arrivalBytes));
  body.end();
  const cutter = new PieceCutter(layout, body);
  const wire = Buffer.concat(cutter.cutAtOnce(length, true) ?? (await cutter.cut(true)));
  for (let step = layout.steps.next(); !step.done; step = layout.steps.next()) expect(step.value).toBe(0);
  return wire;
}

/** Strict about the grammar of RFC 9112, and about the longest line that every client takes. */
function unchunk(wire) {
  const data = [];
  for (let offset = 0; ;) {
    const lineEnd = wire.indexOf('\r\n', offset);
    const line = wire.toString('latin1', offset, lineEnd);
    if (!/^[0-9a-f]+(;x+)?$/.test(line) || line.length > 2000) throw new Error(`bad chunk line: ${line}`);
    const size = parseInt(line, 16);
    offset = lineEnd + 2 + size + 2;
    if (wire.toString('latin1', offset - 2, offset) !== '\r\n') throw new Error('a chunk does not end its line');
    if (size === 0) return offset === wire.length ? Buffer.concat(data) : undefined;
    data.push(wire.subarray(lineEnd + 2, offset - 2));
  }
}

const nearBoundaries = fc.tuple(fc.constantFrom(0, 256, 65_535, 65_536, 131_070), fc.integer({ min: -6, max: 6 }));
const lengths = fc.oneof(
  fc.nat(40),
  fc.nat(300_000),
  nearBoundaries.map(([base, shift]) => Math.max(0, base + shift)),
);

describe.each([
  ['gzip wrapper', gzipWrapper, gunzipSync],
  ['brotli wrapper', brotliWrapper, brotliDecompressSync],
  ['chunk extensions', chunkExtensions, unchunk],
])('the %s', (_, lay, decode) => {
  it('gives back the object from exactly the wire length, however it arrives', () =>
    fc.assert(
      fc.asyncProperty(lengths, lengths, fc.integer({ min: 100, max: 70_000 }), async (size, padding, arrival) => {
        const length = wireLength(size + padding);
        fc.pre(lay !== chunkExtensions || length - size <= chunkCapacity(size));
        const object = noise(size);
        const wire = await carry(lay(size, length), object, length);
        expect(decode(wire).equals(object)).toBe(true);
        expect((await carry(lay(size, length), object, length, arrival)).equals(wire)).toBe(true);
      }),
      SEEDED,
    ));

  it('reaches every padding of a small object', async () => {
    for (const size of [0, 1, 2, 17]) {
      for (let padded = size; padded < 600; padded++) {
        const length = wireLength(padded);
        expect(decode(await carry(lay(size, length), noise(size), length))).toEqual(noise(size));
      }
    }
  });

  it('adds up for an object past 4 GiB, with the padding spread through it', () => {
    const size = 5 * 2 ** 30 + 12_345;
    const length = wireLength(Math.floor(size * 1.07));
    const { steps } = lay(size, length);
    let [data, own, ownAtHalf] = [0, 0, 0];
    for (let step = steps.next(); !step.done; step = steps.next()) {
      if (typeof step.value === 'number') data += step.value;
      else own += step.value.length;
      if (data <= size / 2) ownAtHalf = own;
    }
    expect([data, data + own]).toEqual([size, length]);
    expect(ownAtHalf / own).toBeCloseTo(0.5, 2);
  });
});

const gzipHeaders = fc
  .record({
    extra: fc.option(fc.uint8Array({ maxLength: 300 })),
    name: fc.option(fc.string()),
    comment: fc.option(fc.string()),
    checksum: fc.boolean(),
  })
  .map(({ extra, name, comment, checksum }) => {
    const flags = (checksum ? 2 : 0) | (extra ? 4 : 0) | (name === null ? 0 : 8) | (comment === null ? 0 : 16);
    const parts = [Buffer.of(0x1f, 0x8b, 8, flags, 0, 0, 0, 0, 0, 3)];
    if (extra) parts.push(Buffer.of(extra.length & 0xff, extra.length >> 8), Buffer.from(extra));
    for (const text of [name, comment]) if (text !== null) parts.push(Buffer.from(`${text}\0`));
    const sum = crc32(Buffer.concat(parts));
    return Buffer.concat(checksum ? [...parts, Buffer.of(sum & 0xff, (sum >> 8) & 0xff)] : parts);
  });

describe('a body that is already gzip', () => {
  it('is padded from inside, whatever its header holds', () =>
    fc.assert(
      fc.asyncProperty(gzipHeaders, fc.nat(5_000), lengths, async (header, size, padding) => {
        const text = prose(size);
        const encoded = Buffer.concat([header, deflateRawSync(text), gzipSync(text).subarray(-8)]);
        const length = wireLength(encoded.length + padding);
        expect(gzipHeaderLength(encoded)).toBe(header.length);
        const wire = await carry(insideGzip(encoded.length, length, header.length), encoded, length);
        expect(gunzipSync(wire)).toEqual(text);
      }),
      SEEDED,
    ));

  it('has no header when that is cut short', () =>
    fc.assert(
      fc.property(
        gzipHeaders,
        fc.nat(),
        (header, cut) => gzipHeaderLength(header.subarray(0, cut % header.length)) === undefined,
      ),
      SEEDED,
    ));

  it('never has its header placed outside the bytes given', () =>
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 60, size: 'max' }), fc.nat(31), (bytes, flags) => {
        const input = Buffer.concat([Buffer.of(0x1f, 0x8b, 8, flags), bytes]);
        const length = gzipHeaderLength(input) ?? 10;
        return length >= 10 && length <= Math.max(10, input.length);
      }),
      { seed: 1, numRuns: 3_000 },
    ));
});

describe('in-format filler', () => {
  const fill = (type, object, padding) => {
    const layout = inFormat(formatOf(type), object, object.length, object.length + padding);
    return layout && carry(layout, object, object.length + padding);
  };

  it('leaves JSON, scripts and WebAssembly meaning the same', async () => {
    for (const padding of [20, 133, 70_001]) {
      expect(JSON.parse(await fill('application/json', Buffer.from('{"a":[1]}'), padding))).toEqual({ a: [1] });
      expect(new Function(await fill('text/javascript', Buffer.from('return 7 // end'), padding))()).toBe(7);
      expect(WebAssembly.validate(await fill('application/wasm', Buffer.from('\0asm\x01\0\0\0'), padding))).toBe(true);
    }
  });

  it("keeps a PDF's startxref at its end", async () => {
    const pdf = await fill('application/pdf', Buffer.from('%PDF-1.4\nbody\nstartxref\n9\n%%EOF\n'), 5_000);
    expect(pdf.toString()).toMatch(/^%PDF-1\.4\nbody\n\s{5000}startxref\n9\n%%EOF\n$/);
  });

  it('cannot be compressed away from an image', async () => {
    const image = await fill('image/jpeg', Buffer.from('ffd8ffe0', 'hex'), 300_000);
    expect(gzipSync(image).length).toBeGreaterThan(300_000);
  });

  it('is refused to UTF-16 text and to a mislabelled object', () => {
    expect(fill('text/css', Buffer.from('\ufeffa{}', 'utf16le'), 100)).toBeUndefined();
    expect(fill('image/png', Buffer.from('<html>'), 100)).toBeUndefined();
  });
});

describe('cutting pieces', () => {
  it.each([
    [99, /shorter/],
    [101, /longer/],
  ])('fails on %i bytes where 100 were promised', (size, message) =>
    expect(carry(gzipWrapper(100, 200), noise(size), 200)).rejects.toThrow(message),
  );

  it('keeps the order of a body that arrives a byte at a time', async () => {
    const object = noise(3_000);
    expect(gunzipSync(await carry(gzipWrapper(3_000, 3_100), object, 3_100, 1))).toEqual(object);
  });
});
