import { PassThrough, type Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { crc32, createBrotliDecompress, createGunzip } from 'node:zlib';
import { gzipHeaderLength, MAX_GZIP_HEADER_BYTES } from '../../wire/carriers/gzip-header.js';
import { headerText } from '../../http/headers.js';
import type { Reply } from './connection.js';

/** Each chunk of output is a trip to the thread pool. */
const LARGE_CHUNKS = { chunkSize: 128 * 1024 };
const DECODERS = new Map<string, () => Transform>([
  ['', () => new PassThrough()],
  ['identity', () => new PassThrough()],
  ['gzip', () => createGunzip(LARGE_CHUNKS)],
  ['x-gzip', () => createGunzip(LARGE_CHUNKS)],
  ['br', () => createBrotliDecompress(LARGE_CHUNKS)],
]);
const EMPTY_BLOCK_BYTES = 5;
const LONG_EMPTY_BLOCK_BYTES = 6;

export interface Body {
  /** Its length as it was sent. */
  readonly sent: number;
  readonly decoded: number;
  /** Its length without padding: compressed, if it was sent so. */
  readonly unpadded: number;
  readonly checksum: number;
}

/** The length of the empty stored block at `at`, with an empty fixed block before it or not. 0 where there is none. */
function emptyBlockAt(bytes: Buffer, at: number): number {
  const length = bytes[at] === 2 ? LONG_EMPTY_BLOCK_BYTES : EMPTY_BLOCK_BYTES;
  const end = at + length;
  return end <= bytes.length && bytes[end - EMPTY_BLOCK_BYTES] === 0 && bytes.readUInt32BE(end - 4) === 0xffff
    ? length
    : 0;
}

/** Counts the empty blocks that open a gzip stream, which is where a compressed body is padded. */
class LeadingPadding {
  bytes = 0;
  #unread: Buffer | undefined = Buffer.alloc(0);
  #pastHeader = false;

  add(chunk: Buffer): void {
    if (!this.#unread) return;
    const unread = (this.#unread = Buffer.concat([this.#unread, chunk]));
    const start = this.#pastHeader ? 0 : gzipHeaderLength(unread);
    if (start === undefined) {
      if (unread.length > MAX_GZIP_HEADER_BYTES) this.#unread = undefined;
      return;
    }
    this.#pastHeader = true;
    let at = start;
    for (let length; (length = emptyBlockAt(unread, at)) > 0;) at += length;
    this.bytes += at - start;
    this.#unread = unread.length - at < LONG_EMPTY_BLOCK_BYTES ? unread.subarray(at) : undefined;
  }
}

/** Reads and decodes a body without keeping it. */
export async function readBody(
  { headers, body }: Reply,
  maxBytes: number,
  onChunk: (sent: number) => void,
): Promise<Body> {
  const encoding = headerText(headers['content-encoding']).toLowerCase();
  const decoder = DECODERS.get(encoding);
  if (!decoder) throw new Error('a Content-Encoding that was not asked for');
  const padding = encoding.endsWith('gzip') ? new LeadingPadding() : undefined;
  let [sent, decoded, checksum] = [0, 0, 0];
  const checkLength = (length: number): void => {
    if (length > maxBytes) throw new Error("a body far longer than the catalog's size");
  };
  await pipeline(
    body,
    async function* (chunks: AsyncIterable<Buffer>) {
      for await (const chunk of chunks) {
        checkLength((sent += chunk.length));
        onChunk(sent);
        padding?.add(chunk);
        yield chunk;
      }
    },
    decoder(),
    async (chunks: AsyncIterable<Buffer>) => {
      for await (const chunk of chunks) {
        checkLength((decoded += chunk.length));
        checksum = crc32(chunk, checksum);
      }
    },
  );
  return { sent, decoded, unpadded: Math.min(decoded, sent - (padding?.bytes ?? 0)), checksum };
}
