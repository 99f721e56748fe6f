import { slicesOf, type Layout, type Step } from '../layout.js';

/** Room for a frame's header, after the short skippable frames that some encoders put first. */
export const ZSTD_START_BYTES = 4_096;

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
const SKIPPABLE_HEADER_BYTES = 8;
const FLAG = { singleSegment: 0x20, reserved: 0x08 };
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
/** A raw block that holds nothing is three zeros. */
const EMPTY_BLOCK_BYTES = 3;
/** One byte, repeated no times: a byte longer than an empty raw block. */
const LONG_EMPTY_BLOCK = Buffer.of(0x02, 0, 0, 0);
const ZEROS = Buffer.alloc(65_536);

export interface ZstdFrame {
  /** Where its first block starts. */
  readonly blocksAt: number;
  /** Its header states that it holds nothing, and decoders then refuse LONG_EMPTY_BLOCK. */
  readonly empty: boolean;
}

/** The first frame that holds data (RFC 8878, section 3.1), or undefined when `bytes` do not begin with its header. */
export function firstZstdFrame(bytes: Buffer): ZstdFrame | undefined {
  let at = 0;
  while (at + SKIPPABLE_HEADER_BYTES <= bytes.length && (bytes.readUInt32LE(at) & ~0xf) === SKIPPABLE_MAGIC) {
    at += SKIPPABLE_HEADER_BYTES + bytes.readUInt32LE(at + 4);
  }
  if (at + 5 > bytes.length || bytes.readUInt32LE(at) !== MAGIC || bytes[at + 4] & FLAG.reserved) return undefined;
  const flags = bytes[at + 4];
  const single = (flags & FLAG.singleSegment) !== 0;
  const sizeBytes = flags >> 6 === 0 ? Number(single) : 1 << (flags >> 6);
  const blocksAt = at + 5 + Number(!single) + DICTIONARY_ID_BYTES[flags & 3] + sizeBytes;
  if (blocksAt > bytes.length) return undefined;
  // A size in two bytes counts from 256.
  const empty = single && sizeBytes !== 2 && bytes.subarray(blocksAt - sizeBytes, blocksAt).every((byte) => byte === 0);
  return { blocksAt, empty };
}

function* insideSteps(size: number, padding: number, blocksAt: number): Generator<Step, void> {
  const longBlocks = padding % EMPTY_BLOCK_BYTES;
  yield blocksAt;
  for (let index = 0; index < longBlocks; index++) yield LONG_EMPTY_BLOCK;
  yield* slicesOf(ZEROS, padding - longBlocks * LONG_EMPTY_BLOCK.length);
  yield size - blocksAt;
}

function* afterSteps(size: number, padding: number, blocksAt: number): Generator<Step, void> {
  const skipped = (padding - SKIPPABLE_HEADER_BYTES) % EMPTY_BLOCK_BYTES;
  const frame = Buffer.alloc(SKIPPABLE_HEADER_BYTES + skipped);
  frame.writeUInt32LE(SKIPPABLE_MAGIC);
  frame.writeUInt32LE(skipped, 4);
  yield* insideSteps(size, padding - frame.length, blocksAt);
  yield frame;
}

/**
 * Lengthens a zstd body by 8 bytes or more with empty blocks, and keeps its compression. A skippable frame would be
 * simpler, but a decoder that reads one frame only would then give nothing, or find bytes left over.
 */
export function insideZstd(size: number, length: number, { blocksAt, empty }: ZstdFrame): Layout {
  return { steps: (empty ? afterSteps : insideSteps)(size, length - size, blocksAt) };
}
