import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fillerRoom, fillHead } from '../../../src/padder/deciding/head-filler.js';
import { codedLength } from '../../../src/wire/heads/fronted.js';
import { HTTP1_HEAD } from '../../../src/wire/heads/head.js';
import { withPrefix } from '../../../src/wire/heads/hpack.js';

const USUAL = {
  'content-length': '325',
  'last-modified': 'Wed, 23 Dec 2026 11:38:47 GMT',
  vary: 'Accept-Encoding',
  'cache-control': 'no-transform',
  date: 'Wed, 23 Dec 2026 11:38:47 GMT',
  connection: 'keep-alive',
};

const fieldsOf = (headers) =>
  Object.entries(headers).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));

function fill(fields, headLength, padding = 0) {
  const headers = { ...USUAL, ...fields };
  const head = { format: HTTP1_HEAD, status: 200, headers, padding, key: '/a' };
  const { needed } = fillHead(head, { headLength, position: 'cdn' });
  const lines = fieldsOf(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return { headers, needed, text: `HTTP/1.1 200 OK\r\n${lines.join('')}\r\n`.length, coded: codedLength(headers) };
}

describe('the filler behind a front', () => {
  const fields = fc.record({
    'content-type': fc.stringMatching(/^[a-z]{4,11}\/[a-z0-9.+-]{3,70}$/, { size: 'large' }),
    etag: fc.stringMatching(/^"[0-9a-f]{40,60}"$/),
  });

  it('evens out the text and the code within the room that it asks for, whatever the padding', () => {
    const longest = HTTP1_HEAD.shortest(200, { ...USUAL, 'content-type': 'x'.repeat(82), etag: 'x'.repeat(62) });
    const headLength = longest + fillerRoom(200, longest);
    const { coded } = fill({ 'content-type': 'text/css', etag: '"1"' }, headLength);
    for (const [padding, sample] of fc.sample(fields, { seed: 1, numRuns: 3_000 }).entries()) {
      const expected = { text: headLength + (padding % 500), coded: coded + (padding % 500), needed: undefined };
      const filled = fill(sample, headLength, padding % 500);
      expect(filled).toMatchObject(expected);
      // A front remembers names, so they must not depend on the object.
      expect(
        fieldsOf(filled.headers)
          .map(([name]) => name)
          .slice(-2),
      ).toEqual(['x-padding', 'x-padding']);
    }
  });

  it('names a length that would do, for any head', () => {
    const value = fc.oneof(
      ...[/^[ae0]{400,900}$/, /^[!-~]{400,900}$/, /^[\xa0-\xff]{400,900}$/].map((form) => fc.stringMatching(form)),
    );
    for (const link of fc.sample(value, { seed: 2, numRuns: 60 })) {
      const { needed } = fill({ link }, 512);
      for (const headLength of [needed, needed + 1, 2 * needed]) {
        const { coded } = fill({}, headLength);
        expect(fill({ link }, headLength)).toMatchObject({ needed: undefined, text: headLength, coded });
      }
    }
  });

  it('has one length from a front that sends values uncoded, or else names a length that would do', () => {
    const uncoded = ({ headers }) =>
      fieldsOf(headers).reduce((sum, [name, value]) => sum + name.length + withPrefix(value.length), 0);
    let accepted = 0;
    for (let headLength = 400; headLength < 700; headLength++) {
      const heads = ['font/ttf', 'application/octet-stream'].map((type) => fill({ 'content-type': type }, headLength));
      if (heads.some(({ needed }) => needed)) continue;
      accepted++;
      expect(uncoded(heads[0]), `at ${headLength}`).toBe(uncoded(heads[1]));
    }
    expect(accepted).toBeGreaterThan(150);
  });

  it('repeats when the ETag does, and only then', () => {
    const fillerOf = (index) => fill({ etag: `"${100 + index}"` }, 1_024).headers['x-padding'][0];
    expect(new Set(Array.from({ length: 400 }, (_, index) => fillerOf(index % 200))).size).toBe(200);
  });
});
