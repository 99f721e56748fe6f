import { evenShare, type Layout, type Step } from '../layout.js';

/** The framing and padding that one chunk carries, where the object has enough bytes for so many chunks. */
const USUAL_LINE_BYTES = 1_500;
/** Java's clients fail on a chunk line of 2 KB. */
export const MAX_LINE_BYTES = 1_900;
const PLAIN_LAST_CHUNK_BYTES = 5;
const PLAIN_ENDING = Buffer.from('\r\n0\r\n\r\n');
export const LINE_END = Buffer.from('\r\n');

/** The most framing and padding that an object's chunks can carry. Each needs a byte of it, except the last. */
export function chunkCapacity(size: number): number {
  return (size + 1) * MAX_LINE_BYTES;
}

/** The end of the chunk before, then a size line. With its own ending, the chunk costs `overhead` bytes. */
function sizeLine(held: number, overhead: number): Buffer {
  const line = Buffer.allocUnsafe(overhead).fill('x');
  line.write(`\r\n${held.toString(16)};`, 'latin1');
  line.set(LINE_END, overhead - LINE_END.length);
  return line;
}

function* steps(size: number, length: number): Generator<Step, void> {
  const wanted = Math.ceil((length - size) / USUAL_LINE_BYTES);
  const lastCarries = wanted > size;
  const chunks = Math.min(size, wanted);
  const lines = lastCarries ? chunks + 1 : chunks;
  const overhead = length - size - (lastCarries ? 0 : PLAIN_LAST_CHUNK_BYTES);
  let line: Buffer = LINE_END;
  let lineHeld = -1;
  for (let index = 0; index < lines; index++) {
    const held = index < chunks ? evenShare(size, chunks, index) : 0;
    const cost = evenShare(overhead, lines, index);
    // Even shares change value once, so a few lines serve for any number of chunks.
    if (held !== lineHeld || cost !== line.length) line = sizeLine((lineHeld = held), cost);
    yield index === 0 ? line.subarray(LINE_END.length) : line;
    yield held;
  }
  yield lastCarries ? LINE_END : PLAIN_ENDING;
}

/** HTTP/1.1 chunked framing of exactly `length` bytes, with the padding in chunk extensions, which clients skip. */
export function chunkExtensions(size: number, length: number): Layout {
  return { steps: steps(size, length) };
}
