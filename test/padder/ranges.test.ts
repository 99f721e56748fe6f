import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parseContentRange, parseRange } from '../../src/http/range.js';
import { crowdOfPart } from '../../src/padder/deciding/ranges.js';
import { wireLength } from '../../src/wire/length.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startServe } from '../support/serve.js';

const SEEDED = { seed: 5, numRuns: 2_000 };
const PADDED = 2_100_000;
const SIZES = [2_000_003, 2_040_777, PADDED];

describe('range headers', () => {
  const nearly = fc.array(
    fc.oneof(fc.constantFrom('bytes', '=', ' ', '-', '/', ',', '*', '1e3', '9'.repeat(20)), fc.nat().map(String)),
  );

  it('are read back as they were written', () =>
    fc.assert(
      fc.property(fc.nat(2 ** 40), fc.nat(2 ** 40), fc.nat(2 ** 40), (start, more, after) => {
        const total = start + more + 1 + after;
        expect(parseContentRange(`bytes ${start}-${start + more}/${total}`)).toEqual({
          start,
          length: more + 1,
          total,
        });
        expect(
          [`0-${more}`, `${start}-`, `-${more}`, `0-1,${start}-`].map((range) => parseRange(`bytes=${range}`)?.form),
        ).toEqual(['closed', 'open', 'suffix', undefined]);
      }),
      SEEDED,
    ));

  it('never give a part outside its object, or a padded size outside its bounds', () =>
    fc.assert(
      fc.property(
        fc.oneof(
          nearly.map((words) => `bytes ${words.join('')}`),
          fc.tuple(fc.nat(99), fc.nat(99), fc.nat(99)).map(([a, b, c]) => `bytes ${a}-${b}/${c}`),
        ),
        fc.nat(500),
        (text, padding) => {
          const part = parseContentRange(text);
          if (!part) return true;
          const object = { padded: part.total + padding, smallest: part.total };
          const own = (size) => ({ padded: size, smallest: size });
          const { padded: size, smallest } = crowdOfPart(part, object, { form: 'open' }, 2, own) ?? own(part.length);
          return (
            part.length > 0 &&
            part.start + part.length <= part.total &&
            size >= part.length &&
            smallest <= part.length &&
            size <= part.total + padding
          );
        },
      ),
      SEEDED,
    ));
});

describe('ranges of objects that share a padded size', () => {
  let site, proxy;
  const get = (size, range, headers) =>
    rawGet(`${proxy.url}/${size}`, { headers: { range: `bytes=${range}`, ...headers } });

  beforeAll(async () => {
    site = makeFolder(Object.fromEntries(SIZES.map((size) => [size, noise(size)])));
    proxy = await startServe(['--origin', site.path, '--unpadded', 'refuse', '--head-length', '1024']);
  });

  afterAll(async () => {
    await proxy.stop();
    site.remove();
  });

  it.each([
    ['the whole object', () => '0-', wireLength(PADDED)],
    ['a first part', () => '0-999999', 1_000_000],
    ['a last part', () => '1000000-', wireLength(PADDED - 1_000_000)],
    ['a last part at any offset', () => '1234567-9999999', wireLength(PADDED - 1_234_567)],
    ['a resumed download', (size) => `${Math.floor(size * 0.45) | 1}-`, wireLength((PADDED * 5) / 8)],
    ['a suffix', () => '-500', wireLength(12_288)],
    ['a probe of the end', (size) => `${size - 65_557}-`, wireLength(2 ** 17)],
  ])('look the same for %s', async (_, rangeOf, length) => {
    for (const size of SIZES) {
      const response = await get(size, rangeOf(size));
      const { start, length: partLength } = parseContentRange(response.headers['content-range']);
      expect([response.status, response.total]).toEqual([206, 1_024 + length]);
      expect(response.body.equals(noise(size).subarray(start, start + partLength))).toBe(true);
    }
  });

  it('are sent whole to a client that takes a wrapper, or asks for several', async () => {
    for (const response of [await get(SIZES[0], '5-9', GZIP), await get(SIZES[0], '0-1,5-9')]) {
      expect([response.status, response.headers['content-range'], response.total]).toEqual([
        200,
        undefined,
        1_024 + wireLength(PADDED),
      ]);
    }
  });

  it("continue only a copy of the origin's own bytes", async () => {
    const [plain, wrapped] = [await get(SIZES[0], '0-9'), await get(SIZES[0], '0-9', GZIP)];
    expect((await get(SIZES[0], '10-19', { 'if-range': plain.headers.etag })).status).toBe(206);
    expect((await get(SIZES[0], '10-19', { 'if-range': wrapped.headers.etag })).status).toBe(200);
  });

  it('past the end get a padded 416', async () => {
    expect(await get(PADDED, `${PADDED}-`)).toMatchObject({
      status: 416,
      headLength: 1_024,
      headers: { 'content-range': `bytes */${PADDED}` },
    });
  });
});
