import { evenShare } from '../layout.js';
import { PIECE_BYTES } from '../pieces.js';

/** What config/tls-padding.cnf sets. docs/wire.md has the measurements behind it. */
export const RECORD_BLOCK = 960;
/** The most data that a record holds. One that is full gets no padding. */
const FULL_RECORD_BYTES = 16_384;
/** A record's header and its authentication tag. */
export const RECORD_OVERHEAD_BYTES = 21;

/**
 * The writes that carry any number of bytes from `least` to `most` in the same TLS 1.3 records. Each write is some
 * full records and then a tail, which OpenSSL fills to whole blocks, and so each hides just under a block.
 */
export interface RecordPlan {
  readonly block: number;
  /** What the protocol adds to each write. */
  readonly framing: number;
  readonly writes: number;
  readonly fullRecords: number;
  /** In all the tails. */
  readonly blocks: number;
  /** Above what was asked for where that is too few bytes to give each write one. */
  readonly least: number;
}

/** A write with `framing` is one HTTP/2 frame, and so has to be one record. */
export function planRecords(block: number, framing: number, least: number, most: number): RecordPlan {
  // A tail keeps one byte for the record's type, and needs one of data to reach its last block.
  const hidden = block - 2 - framing;
  const tailBytes = Math.floor(FULL_RECORD_BYTES / block) * block - 1 - framing;
  const writeBytes = framing > 0 ? tailBytes : PIECE_BYTES;
  for (let writes = Math.max(1, Math.floor((most - least) / hidden), Math.ceil(most / writeBytes)); ; writes++) {
    const fullRecords = Math.max(0, Math.ceil((most - writes * tailBytes) / FULL_RECORD_BYTES));
    const inFull = fullRecords * FULL_RECORD_BYTES;
    const blocks = Math.max(writes, Math.ceil((most - inFull + writes * (1 + framing)) / block));
    const fewest = inFull + (blocks - writes) * block + writes;
    if (fewest <= least || fewest === writes) return { block, framing, writes, fullRecords, blocks, least: fewest };
  }
}

/** How many of `total` bytes go in one of the writes. They are spread evenly, so no stall shows where the data ends. */
export function writeLength(
  { block, writes, fullRecords, blocks, least }: RecordPlan,
  total: number,
  index: number,
): number {
  const tail = (evenShare(blocks, writes, index) - 1) * block + 1 + evenShare(total - least, writes, index);
  return evenShare(fullRecords, writes, index) * FULL_RECORD_BYTES + tail;
}

export function plannedBytes({ block, writes, fullRecords, blocks }: RecordPlan): number {
  return fullRecords * (FULL_RECORD_BYTES + 1) + blocks * block + (fullRecords + writes) * RECORD_OVERHEAD_BYTES;
}

/** What one write of `length` bytes takes on the wire. A block of 1 is TLS 1.3 without padding. */
export function recordBytes(length: number, block: number): number {
  const rest = length % FULL_RECORD_BYTES;
  const tail = rest && Math.min(Math.ceil((rest + 1) / block) * block, FULL_RECORD_BYTES) + RECORD_OVERHEAD_BYTES;
  return Math.floor(length / FULL_RECORD_BYTES) * (FULL_RECORD_BYTES + 1 + RECORD_OVERHEAD_BYTES) + tail;
}
