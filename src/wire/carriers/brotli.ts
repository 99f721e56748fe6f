import { evenShare, withFillerAt, type Layout, type Step } from '../layout.js';

const BLOCK_BYTES = 65_536;
const BLOCK_HEADER_BYTES = 3;
/** The window size, then an empty metadata block that reaches the byte boundary (RFC 7932, section 9). */
const START = Buffer.of(0x0c);
const END = Buffer.of(0x03);
const EMPTY_METADATA = 0x06;
/** Up to here a metadata block must give its length in one byte, and past it in two. */
const SHORT_METADATA_BYTES = 256;
const ZEROS = Buffer.alloc(BLOCK_BYTES);

function littleEndian(value: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  bytes.writeUIntLE(value, 0, length);
  return bytes;
}

/** Metadata blocks, which decoders skip, of exactly `length` bytes. */
function* filler(length: number): Generator<Buffer, void> {
  while (length >= 3) {
    const lengthBytes = length - 3 > SHORT_METADATA_BYTES ? 2 : 1;
    const skipped = Math.min(length - 1 - lengthBytes, lengthBytes === 2 ? BLOCK_BYTES : SHORT_METADATA_BYTES);
    yield littleEndian(EMPTY_METADATA | (lengthBytes << 4) | ((skipped - 1) << 6), lengthBytes + 1);
    yield ZEROS.subarray(0, skipped);
    length -= 1 + lengthBytes + skipped;
  }
  if (length > 0) yield Buffer.alloc(length, EMPTY_METADATA);
}

function* steps(size: number, length: number): Generator<Step, void> {
  const blocks = Math.ceil(size / BLOCK_BYTES);
  const padding = length - size - START.length - END.length - BLOCK_HEADER_BYTES * blocks;
  const parts = Math.max(blocks, 1);
  yield START;
  for (let index = 0; index < parts; index++) {
    yield* filler(evenShare(padding, parts, index));
    const held = Math.min(BLOCK_BYTES, size - index * BLOCK_BYTES);
    if (held === 0) break;
    yield littleEndian(((held - 1) << 3) | (1 << 19), BLOCK_HEADER_BYTES);
    yield held;
  }
  yield END;
}

/** A brotli stream of exactly `length` bytes that holds the object uncompressed, with the padding spread through it. */
export function brotliWrapper(size: number, length: number): Layout {
  return { steps: steps(size, length) };
}

/** Lengthens a brotli body at a byte boundary between two of its blocks, and keeps its compression. */
export function insideBrotli(size: number, length: number, gapAt: number): Layout {
  return { steps: withFillerAt(size, gapAt, filler(length - size)) };
}
