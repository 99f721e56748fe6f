import { crc32 } from 'node:zlib';
import { GZIP_FRAME_BYTES, STORED_BLOCK_BYTES } from '../length.js';
import { PIECE_BYTES } from '../pieces.js';
import { LINE_END, MAX_LINE_BYTES } from './chunks.js';
import { emptyBlocks, GZIP_HEADER, gzipEnding, storedBlockHeader } from './gzip.js';
import { RECORD_OVERHEAD_BYTES, recordBytes } from './records.js';

/** The slices of one write. */
type Piece = Buffer[];

/** Carries a body whose length is known only at its end, where all of its padding then goes. */
export interface StreamCarrier {
  /** Bytes on the wire so far, with the shortest ending. */
  readonly length: number;
  /** The most that the ending can add. */
  readonly room: number;
  frame(data: Buffer): Piece;
  /** At least one piece. */
  ending(padding: number): Iterable<Piece>;
}

export const MAX_FRAMED_BYTES = STORED_BLOCK_BYTES;

const LAST_CHUNK = Buffer.from('0\r\n\r\n');
/** A size line of fixed width makes the cost of a chunk the same whatever it holds. */
const SIZE_DIGITS = 5;
const CHUNK_OVERHEAD_BYTES = SIZE_DIGITS + 2 * LINE_END.length;

const lengthOf = (piece: Piece): number => piece.reduce((sum, slice) => sum + slice.length, 0);

function chunk(piece: Piece, digits = 0): Piece {
  return [Buffer.from(`${lengthOf(piece).toString(16).padStart(digits, '0')}\r\n`), ...piece, LINE_END];
}

/** Longer than the plain one by `padding` bytes. An extension needs a name, so a single byte is a second zero. */
function lastChunk(padding: number): Buffer {
  return padding < 2
    ? Buffer.from(`0${'0'.repeat(padding)}\r\n\r\n`)
    : Buffer.from(`0;${'x'.repeat(padding - 1)}\r\n\r\n`);
}

/** For a connection with no chunks: the body as it is. */
export class BareStream implements StreamCarrier {
  length = 0;
  readonly room = 0;

  frame(data: Buffer): Piece {
    this.length += data.length;
    return [data];
  }

  ending(): Piece[] {
    return [[]];
  }
}

/** Pads in an extension of the last chunk. */
export class ChunkStream implements StreamCarrier {
  length = LAST_CHUNK.length;

  constructor(readonly room = MAX_LINE_BYTES - LAST_CHUNK.length) {}

  frame(data: Buffer): Piece {
    const piece = chunk([data]);
    this.length += lengthOf(piece);
    return piece;
  }

  ending(padding: number): Piece[] {
    return [[lastChunk(padding)]];
  }
}

/** Writes the last chunk a byte at a time, each in a padded TLS record. It comes within one record of its target. */
export class RecordStream implements StreamCarrier {
  length: number;
  readonly room: number;
  readonly #recordBytes: number;

  constructor(private readonly block: number) {
    this.length = this.#recordBytes = block + RECORD_OVERHEAD_BYTES;
    this.room = (MAX_LINE_BYTES - 1) * this.#recordBytes;
  }

  frame(data: Buffer): Piece {
    const piece = chunk([data]);
    this.length += recordBytes(lengthOf(piece), this.block);
    return piece;
  }

  *ending(padding: number): Iterable<Piece> {
    const records = 1 + Math.floor(padding / this.#recordBytes);
    const bytes = lastChunk(Math.max(0, records - LAST_CHUNK.length));
    for (let index = 1; index < records; index++) yield [bytes.subarray(index - 1, index)];
    yield [bytes.subarray(records - 1)];
  }
}

/** A gzip wrapper of stored blocks, which decoders pass on as they come. */
export class GzipStream implements StreamCarrier {
  length: number;
  readonly room = Infinity;
  readonly #overhead: number;
  #unsent: Piece = [GZIP_HEADER];
  #size = 0;
  #checksum = 0;

  constructor(private readonly chunked: boolean) {
    this.#overhead = chunked ? CHUNK_OVERHEAD_BYTES : 0;
    this.length = GZIP_FRAME_BYTES + (chunked ? CHUNK_OVERHEAD_BYTES + LAST_CHUNK.length : 0);
  }

  frame(data: Buffer): Piece {
    const header = storedBlockHeader(data.length);
    this.#size += data.length;
    this.#checksum = crc32(data, this.#checksum);
    this.length += header.length + data.length + this.#overhead;
    return this.#piece([header, data]);
  }

  *ending(padding: number): Iterable<Piece> {
    const pieces = Math.max(1, Math.ceil(padding / PIECE_BYTES));
    const filler = padding - (pieces - 1) * this.#overhead;
    for (let index = 0; index < pieces - 1; index++) yield this.#piece([...emptyBlocks(filler, pieces, index)]);
    const last = this.#piece([
      ...emptyBlocks(filler, pieces, pieces - 1),
      gzipEnding(filler, this.#checksum, this.#size),
    ]);
    yield this.chunked ? [...last, LAST_CHUNK] : last;
  }

  #piece(slices: Piece): Piece {
    const piece = [...this.#unsent.splice(0), ...slices];
    return this.chunked ? chunk(piece, SIZE_DIGITS) : piece;
  }
}
