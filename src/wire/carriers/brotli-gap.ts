import { createHash } from 'node:crypto';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { constants, createBrotliCompress, createBrotliDecompress } from 'node:zlib';

// Brotli's filler is a metadata block, which ends on a byte boundary. A stream's own blocks start at any bit, and only
// decoding finds them, so the stream has to be rewritten to have a boundary that is known.

/** A body that decodes to more is not rewritten. */
export const MAX_DECODED_BYTES = 64 * 1024 * 1024;
/** Just above what servers use on the fly. Higher ones take tens of megabytes for each encoder. */
const QUALITY = 7;
const CHUNK_BYTES = 128 * 1024;
const EMPTY_METADATA = { value: 0x06, bits: 6 };
const LAST_BLOCK = Buffer.of(0x03);

/** A brotli stream in which filler may go at `gapAt`. */
export interface GappedBrotli {
  readonly bytes: Buffer;
  readonly gapAt: number;
}

/** How many bits give the window's size (RFC 7932, section 9.1). */
function windowBits(first: number): number {
  if ((first & 1) === 0) return 1;
  return first & 0x0e ? 4 : 7;
}

/**
 * Puts an empty metadata block after the window's size, and moves the rest to the byte boundary that it ends on. That
 * keeps the compression, but breaks a stream that relies on boundaries of its own: at a flush or an uncompressed block.
 */
function shifted(body: Buffer): GappedBrotli {
  const bits = windowBits(body[0]);
  const gapAt = Math.ceil((bits + EMPTY_METADATA.bits) / 8);
  const bytes = Buffer.allocUnsafeSlow(gapAt + body.length);
  bytes.writeUIntLE((body[0] & ((1 << bits) - 1)) | (EMPTY_METADATA.value << bits), 0, gapAt);
  const last = body.length - 1;
  for (let at = 0; at < last; at++) bytes[gapAt + at] = (body[at] >> bits) | (body[at + 1] << (8 - bits));
  bytes[gapAt + last] = body[last] >> bits;
  return { bytes, gapAt };
}

interface Decoded {
  readonly digest: string;
  /** Where the stream ends. */
  readonly length: number;
}

/** Undefined for what is not brotli or decodes to too much. `through` gets the decoded bytes, and `into` its output. */
async function decode(bytes: Buffer, through?: Transform, into?: Buffer[]): Promise<Decoded | undefined> {
  const decoder = createBrotliDecompress({ chunkSize: CHUNK_BYTES });
  const hash = createHash('sha256');
  async function* hashed(): AsyncGenerator<Buffer> {
    let length = 0;
    for await (const chunk of decoder.end(bytes) as AsyncIterable<Buffer>) {
      if ((length += chunk.length) > MAX_DECODED_BYTES) throw new RangeError('too long');
      hash.update(chunk);
      yield chunk;
    }
  }
  const collect = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) into?.push(chunk);
  };
  try {
    await (through ? pipeline(hashed, through, collect) : pipeline(hashed, collect));
  } catch {
    return undefined;
  }
  return { digest: hash.digest('base64'), length: decoder.bytesWritten };
}

/** Compresses the content again and ends it with a flush, which is a boundary. */
async function recompressed(body: Buffer): Promise<GappedBrotli | undefined> {
  const encoder = createBrotliCompress({
    chunkSize: CHUNK_BYTES,
    finishFlush: constants.BROTLI_OPERATION_FLUSH,
    params: { [constants.BROTLI_PARAM_QUALITY]: QUALITY },
  });
  const chunks: Buffer[] = [];
  if (!(await decode(body, encoder, chunks))) return undefined;
  const bytes = Buffer.concat([...chunks, LAST_BLOCK]);
  return { bytes, gapAt: bytes.length - LAST_BLOCK.length };
}

/** A stream with the same content as `body` and a gap, or undefined where `body` cannot be decoded within the limit. */
export async function gapInBrotli(body: Buffer): Promise<GappedBrotli | undefined> {
  const original = await decode(body);
  if (body.length === 0 || original?.length !== body.length) return undefined;
  const { bytes, gapAt } = shifted(body);
  const moved = await decode(bytes);
  // The move may leave the last byte empty, and some decoders refuse a byte after the end.
  return moved?.digest === original.digest ? { bytes: bytes.subarray(0, moved.length), gapAt } : recompressed(body);
}
