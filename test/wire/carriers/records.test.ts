import fc from 'fast-check';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { plannedBytes, planRecords, recordBytes, writeLength } from '../../../src/wire/carriers/records.js';
import { ChunkStream, GzipStream, RecordStream } from '../../../src/wire/carriers/streams.js';
import { noise } from '../../support/basics.js';

const SEEDED = { seed: 3, numRuns: 400 };

describe('a plan of records', () => {
  const anySize = fc.oneof(fc.nat(2_000), fc.nat(70_000), fc.nat(3_000_000));
  const shapes = [fc.constantFrom(256, 960, 1_024, 16_384), fc.constantFrom(0, 9), anySize, anySize];

  it('gives every total in its range the same records', () =>
    fc.assert(
      fc.property(...shapes, fc.double({ min: 0, max: 1, noNaN: true }), (block, framing, least, more, share) => {
        const most = least + more + 1;
        const plan = planRecords(block, framing, least, most);
        // Only a range that starts under a byte a write is narrowed.
        expect(plan.least <= least || plan.least === plan.writes).toBe(true);
        const from = Math.max(least, plan.least);
        const seen = [from, from + Math.floor(share * (most - from)), most].map((total) => {
          const lengths = Array.from({ length: plan.writes }, (_, index) => writeLength(plan, total, index));
          expect(lengths.reduce((sum, length) => sum + length)).toBe(total);
          expect(lengths.every((length) => length > 0 && length < (framing ? 16_384 - framing : 82_000))).toBe(true);
          return lengths.map((length) => recordBytes(length + framing, block));
        });
        expect(seen.map(String)).toEqual(Array(3).fill(String(seen[0])));
        expect(seen[0].reduce((sum, bytes) => sum + bytes)).toBe(plannedBytes(plan));
      }),
      SEEDED,
    ));
});

describe('a stream', () => {
  function unchunked(wire) {
    const parts = [];
    for (let at = 0; ;) {
      const lineEnd = wire.indexOf('\r\n', at);
      const length = parseInt(wire.toString('latin1', at, lineEnd), 16);
      parts.push(wire.subarray(lineEnd + 2, lineEnd + 2 + length));
      at = lineEnd + length + 4;
      if (length === 0) return at === wire.length ? Buffer.concat(parts) : undefined;
    }
  }

  const asWritten = (length) => length;
  it.each([
    ['a wrapper', () => new GzipStream(false), gunzipSync, asWritten, 1],
    ['a wrapper in chunks', () => new GzipStream(true), (wire) => gunzipSync(unchunked(wire)), asWritten, 1],
    ['chunks', () => new ChunkStream(), unchunked, asWritten, 1],
    ['records', () => new RecordStream(448), unchunked, (length) => recordBytes(length, 448), 469],
  ])('in %s holds its bytes, and ends at the length that is asked for', (_, make, decode, onWire, step) =>
    fc.assert(
      fc.property(
        fc.array(fc.integer({ min: 1, max: 65_535 }), { maxLength: 4 }),
        fc.oneof(fc.nat(9), fc.nat(200_000)),
        (sizes, wanted) => {
          const carrier = make();
          const parts = sizes.map((size) => noise(size));
          const pieces = parts.map((part) => carrier.frame(part));
          const padding = Math.min(wanted, carrier.room);
          const writes = [...pieces, ...carrier.ending(padding)].map((piece) => Buffer.concat(piece));
          expect(decode(Buffer.concat(writes)).equals(Buffer.concat(parts))).toBe(true);
          const total = writes.reduce((sum, { length }) => sum + onWire(length), 0);
          expect(total).toBe(carrier.length + padding - (padding % step));
        },
      ),
      { ...SEEDED, numRuns: 60 },
    ),
  );
});
