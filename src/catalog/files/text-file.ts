import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';
import { messageOf, SizeveilError } from '../../errors.js';
import { badInput } from '../bad-input.js';

/** Told the bytes read so far and the file's size, which is 0 for a pipe. */
export type OnProgress = (done: number, total: number) => void;

/** Pipes cannot be read twice, so what has been looked at is kept. */
export interface PeekedText {
  readonly start: string;
  readonly rest: AsyncGenerator<string>;
}

type Chunks = AsyncIterable<Buffer>;

/** Far past any URL that a server accepts. A longer line comes in pieces, so memory stays bounded. */
const MAX_LINE_BYTES = 1 << 20;
const SNIFFED_BYTES = 16;
const SNIFFED_CHARACTERS = 1 << 15;
const [LINE_FEED, CARRIAGE_RETURN] = [0x0a, 0x0d];

// Patterns are of the first bytes in hex. The last two find UTF-16 without a byte-order mark.
const WIDE_ENCODINGS: [RegExp, string][] = [
  [/^fffe0000/, 'utf-32le'],
  [/^0000feff/, 'utf-32be'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  [/^((?!00)..00){2}/, 'utf-16le'],
  [/^(00(?!00)..){2}/, 'utf-16be'],
];
const NOT_TEXT: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'a workbook or a zip archive; save or unpack it as text'],
  [/^(425a683.314159|fd377a585a00|28b52ffd)/, 'compressed, but not with gzip; unpack it first'],
  [/^(5041523115|4f5243(0a|11))/, 'a Parquet or ORC file; export it as CSV, or have the report made as CSV'],
];
const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'this is a folder, not a file',
  EACCES: 'permission to read it was denied',
  Z_BUF_ERROR: 'the gzip file is cut short',
  Z_DATA_ERROR: 'the gzip file is damaged',
};

/** The first bytes in hex, and all the chunks, those bytes included. Pipes cannot be read twice. */
async function sniff(source: Chunks): Promise<[start: string, chunks: Chunks]> {
  const rest = source[Symbol.asyncIterator]();
  let first = Buffer.alloc(0);
  while (first.length < SNIFFED_BYTES) {
    const next = await rest.next();
    if (next.done) break;
    first = Buffer.concat([first, next.value]);
  }
  async function* all(): Chunks {
    try {
      yield first;
      yield* { [Symbol.asyncIterator]: () => rest };
    } finally {
      await rest.return?.();
    }
  }
  return [first.toString('hex', 0, SNIFFED_BYTES), all()];
}

async function* readBytes(file: string, onProgress?: OnProgress): Chunks {
  const { size } = await stat(file);
  const stream = createReadStream(file);
  for await (const chunk of stream) {
    onProgress?.(stream.bytesRead, size);
    yield chunk;
  }
}

async function* toUtf8(chunks: Chunks, encoding: string): Chunks {
  const decoder = iconv.getDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.write(chunk));
}

async function* wholeLines(chunks: Chunks): Chunks {
  let open: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    // A carriage return that ends the chunk may be the first half of CRLF.
    const end = 1 + Math.max(chunk.lastIndexOf(LINE_FEED), chunk.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN));
    if (end > 0) {
      yield Buffer.concat([open, chunk.subarray(0, end)]);
      open = chunk.subarray(end);
    } else {
      open = Buffer.concat([open, chunk]);
      if (open.length < MAX_LINE_BYTES) continue;
      // Cut before the last character, which may be incomplete.
      let cut = open.length - 1;
      while (cut > open.length - 4 && (open[cut] & 0xc0) === 0x80) cut--;
      yield open.subarray(0, cut);
      open = open.subarray(cut);
    }
  }
  if (open.length > 0) yield Buffer.concat([open, Buffer.of(LINE_FEED)]);
}

/** Decided line by line, since the first letter outside ASCII may come after a gigabyte. */
function decode(lines: Buffer): string {
  if (isUtf8(lines)) return lines.toString();
  return lines.toString('latin1').replace(/[^\r\n]+/g, (line) => {
    const bytes = Buffer.from(line, 'latin1');
    return isUtf8(bytes) ? bytes.toString() : iconv.decode(bytes, 'windows-1252');
  });
}

/** Streams a text file, gzipped or not, in UTF-8, UTF-16, UTF-32 or Windows-1252. Lines end in `\n`, and so does each piece but those of a very long line. */
export async function* readText(file: string, onProgress?: OnProgress): AsyncGenerator<string> {
  try {
    let [start, chunks] = await sniff(readBytes(file, onProgress));
    // The pipeline's errors surface where its last stream is read.
    if (start.startsWith('1f8b')) [start, chunks] = await sniff(pipeline(chunks, createGunzip(), () => {}));
    const encoding = WIDE_ENCODINGS.find(([pattern]) => pattern.test(start))?.[1];
    const binary = NOT_TEXT.find(([pattern]) => pattern.test(start))?.[1];
    for await (const lines of wholeLines(encoding ? toUtf8(chunks, encoding) : chunks)) {
      if (binary) throw badInput(file, `this is ${binary}`);
      // Files joined with `cat` have byte-order marks in the middle too.
      yield decode(lines).replaceAll('\ufeff', '').replace(/\r\n?/g, '\n');
    }
  } catch (error) {
    if (error instanceof SizeveilError) throw error;
    throw badInput(file, FILE_FAULTS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error));
  }
}

/** Reads enough of a file to tell its format by. */
export async function peekText(file: string, onProgress?: OnProgress): Promise<PeekedText> {
  const rest = readText(file, onProgress);
  let start = '';
  while (start.length < SNIFFED_CHARACTERS) {
    const next = await rest.next();
    if (next.done) break;
    start += next.value;
  }
  return { start, rest };
}

export async function* piecesOf({ start, rest }: PeekedText): AsyncGenerator<string> {
  if (start !== '') yield start;
  yield* rest;
}

/**
 * Hands each line and its number to `onLine`, and gives their count. Awaiting each line would cost more than parsing
 * it. Of a very long line only the start is kept.
 */
export async function forEachLine(
  pieces: AsyncIterable<string>,
  onLine: (text: string, line: number) => void,
): Promise<number> {
  let [open, count] = ['', 0];
  for await (const piece of pieces) {
    const lines = piece.split('\n');
    if (open !== '') lines[0] = open;
    open = lines.pop()!;
    for (const text of lines) onLine(text, ++count);
  }
  return count;
}
