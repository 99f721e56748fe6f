import { createCipheriv } from 'node:crypto';
import { withFillerAt, type Layout } from '../layout.js';

/** Enough of an object's start to recognise its format. */
export const SIGNATURE_BYTES = 12;
/** Readers look this far from a PDF's end for `startxref`. */
const PDF_TAIL_BYTES = 1024;
const NOISE_STEP_BYTES = 65_536;
const ZEROS = Buffer.alloc(NOISE_STEP_BYTES);
const WHITE_SPACE = Buffer.from(' \t\r\n');
const COMMENT_LETTERS = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
/** An MP4 box and a WASM section give their length in 32 bits. */
const MAX_FILLER_BYTES = 2 ** 32 - 1;

export interface Format {
  /** Tested on the first bytes, read as Latin-1, so that a mislabelled object is left alone. */
  readonly signature: RegExp;
  readonly filler: (length: number) => Iterable<Buffer>;
  /** Where the filler goes, for a format that cannot take it at the end. This needs the whole object. */
  readonly offsetIn?: (object: Buffer) => number | undefined;
}

/** Bytes that a compressing proxy cannot shrink below the alphabet's entropy. The fixed key keeps copies identical. */
function* noise(length: number, alphabet?: Buffer): Generator<Buffer, void> {
  const stream = createCipheriv('aes-128-ctr', ZEROS.subarray(0, 16), ZEROS.subarray(0, 16));
  for (; length > 0; length -= NOISE_STEP_BYTES) {
    const bytes = stream.update(ZEROS.subarray(0, Math.min(length, NOISE_STEP_BYTES)));
    if (alphabet)
      for (let index = 0; index < bytes.length; index++) bytes[index] = alphabet[bytes[index] % alphabet.length];
    yield bytes;
  }
}

function* freeBox(length: number): Generator<Buffer, void> {
  const header = Buffer.from('....free');
  header.writeUInt32BE(length);
  yield header;
  yield* noise(length - header.length);
}

/** A custom section: its id, its length as five LEB128 bytes, and an empty name. */
function* wasmSection(length: number): Generator<Buffer, void> {
  const content = length - 6;
  const lengthBytes = [0, 7, 14, 21].map((shift) => ((content >>> shift) & 0x7f) | 0x80);
  yield Buffer.of(0, ...lengthBytes, content >>> 28, 0);
  yield* noise(content - 1);
}

function* htmlComment(length: number): Generator<Buffer, void> {
  yield Buffer.from('<!--');
  yield* noise(length - 7, COMMENT_LETTERS);
  yield Buffer.from('-->');
}

function beforeStartxref(object: Buffer): number | undefined {
  const offset = object.lastIndexOf('startxref');
  return offset >= Math.max(0, object.length - PDF_TAIL_BYTES) ? offset : undefined;
}

/** ASCII filler would corrupt UTF-16 and UTF-32, which start with a byte-order mark or hold zero bytes. */
const NARROW_TEXT = /^(?!\xff\xfe|\xfe\xff)[^\0]*$/;
const whiteSpace = (length: number): Iterable<Buffer> => noise(length, WHITE_SPACE);
const TEXT: Format = { signature: NARROW_TEXT, filler: whiteSpace };
const MP4: Format = { signature: /^.{4}ftyp/s, filler: freeBox };

const FORMATS = new Map<string, Format>([
  ['image/jpeg', { signature: /^\xff\xd8\xff/, filler: noise }],
  ['image/png', { signature: /^\x89PNG/, filler: noise }],
  ['image/gif', { signature: /^GIF8/, filler: noise }],
  ['image/webp', { signature: /^RIFF.{4}WEBP/s, filler: noise }],
  ['video/mp4', MP4],
  ['audio/mp4', MP4],
  ['application/mp4', MP4],
  ['application/wasm', { signature: /^\0asm/, filler: wasmSection }],
  ['application/pdf', { signature: /^%PDF-/, filler: whiteSpace, offsetIn: beforeStartxref }],
  ['text/html', { signature: NARROW_TEXT, filler: htmlComment }],
  ['text/css', TEXT],
  ['text/javascript', TEXT],
  ['application/javascript', TEXT],
  ['application/json', TEXT],
  ['image/svg+xml', TEXT],
]);

export function formatOf(mediaType: string): Format | undefined {
  return FORMATS.get(mediaType);
}

/**
 * The object with filler that its own format ignores, or undefined where it can take none. This changes the bytes.
 * `start` holds the object's first SIGNATURE_BYTES, or all of it for a format with `offsetIn`.
 */
export function inFormat(format: Format, start: Buffer, size: number, length: number): Layout | undefined {
  if (length - size > MAX_FILLER_BYTES) return undefined;
  if (!format.signature.test(start.toString('latin1', 0, SIGNATURE_BYTES))) return undefined;
  const offset = format.offsetIn ? format.offsetIn(start) : size;
  return offset === undefined ? undefined : { steps: withFillerAt(size, offset, format.filler(length - size)) };
}
