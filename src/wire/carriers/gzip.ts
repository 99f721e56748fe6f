import { crc32 } from 'node:zlib';
import { evenShare, slicesOf, type Layout, type Step } from '../layout.js';
import { GZIP_FRAME_BYTES, STORED_BLOCK_BYTES, STORED_BLOCK_HEADER_BYTES } from '../length.js';

export const GZIP_HEADER = Buffer.from('1f8b08000000000000ff', 'hex');
const EMPTY_BLOCK = Buffer.from('000000ffff', 'hex');
const EMPTY_BLOCKS = Buffer.alloc(EMPTY_BLOCK.length * 16_384, EMPTY_BLOCK);
/** An empty fixed block, then an empty stored one: a byte longer than EMPTY_BLOCK, and aligned again at its end. */
const LONG_EMPTY_BLOCK = Buffer.from('02000000ffff', 'hex');
/** Ways to end a stream. Each is one byte longer than the one before. */
const LAST_BLOCKS = ['0300', '020c00', '02083000', '010000ffff', '02040000ffff'].map((hex) => Buffer.from(hex, 'hex'));
const FULL_BLOCK_HEADER = storedBlockHeader(STORED_BLOCK_BYTES);

export function storedBlockHeader(length: number): Buffer {
  const header = Buffer.allocUnsafe(STORED_BLOCK_HEADER_BYTES);
  header[0] = 0;
  header.writeUInt16LE(length, 1);
  header.writeUInt16LE(length ^ 0xffff, 3);
  return header;
}

/** One of `parts` shares of `padding`. The few bytes that make no whole block are left to `gzipEnding`. */
export function emptyBlocks(padding: number, parts: number, index: number): Generator<Buffer, void> {
  return slicesOf(EMPTY_BLOCKS, EMPTY_BLOCK.length * evenShare(Math.floor(padding / EMPTY_BLOCK.length), parts, index));
}

export function gzipEnding(padding: number, checksum: number, size: number): Buffer {
  const lastBlock = LAST_BLOCKS[padding % EMPTY_BLOCK.length];
  const ending = Buffer.allocUnsafe(lastBlock.length + 8);
  ending.set(lastBlock);
  ending.writeUInt32LE(checksum, lastBlock.length);
  ending.writeUInt32LE(size % 2 ** 32, lastBlock.length + 4);
  return ending;
}

function* wrapperSteps(size: number, length: number, data: { checksum: number }): Generator<Step, void> {
  const blocks = Math.ceil(size / STORED_BLOCK_BYTES);
  const padding = length - size - GZIP_FRAME_BYTES - STORED_BLOCK_HEADER_BYTES * blocks;
  const parts = Math.max(blocks, 1);
  yield GZIP_HEADER;
  for (let index = 0; index < parts; index++) {
    yield* emptyBlocks(padding, parts, index);
    const held = Math.min(STORED_BLOCK_BYTES, size - index * STORED_BLOCK_BYTES);
    if (held === 0) break;
    yield held === STORED_BLOCK_BYTES ? FULL_BLOCK_HEADER : storedBlockHeader(held);
    yield held;
  }
  yield gzipEnding(padding, data.checksum, size);
}

/** A gzip stream of exactly `length` bytes that holds the object uncompressed, with the padding spread through it. */
export function gzipWrapper(size: number, length: number): Layout {
  const data = { checksum: 0 };
  return { steps: wrapperSteps(size, length, data), onData: (bytes) => (data.checksum = crc32(bytes, data.checksum)) };
}

function* insideSteps(size: number, padding: number, headerLength: number): Generator<Step, void> {
  const longBlocks = padding % EMPTY_BLOCK.length;
  yield headerLength;
  for (let index = 0; index < longBlocks; index++) yield LONG_EMPTY_BLOCK;
  yield* slicesOf(EMPTY_BLOCKS, padding - longBlocks * LONG_EMPTY_BLOCK.length);
  yield size - headerLength;
}

/**
 * Lengthens a body that is already gzip by 20 bytes or more, and keeps its compression. The padding goes
 * straight after the header: without inflating the stream, that is the one place known to be byte-aligned.
 */
export function insideGzip(size: number, length: number, headerLength: number): Layout {
  return { steps: insideSteps(size, length - size, headerLength) };
}
