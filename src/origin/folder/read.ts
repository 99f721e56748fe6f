import type { Stats } from 'node:fs';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BodyQueue } from '../../wire/body-queue.js';
import type { Disk } from './disk.js';

/** A file up to this size is read in one go. */
export const READ_BYTES = 256 * 1024;
/** Each read stays in memory until it is sent, so reads are smaller for a slow client, or when many files are open. */
const SLOW_READ_BYTES = 64 * 1024;
const MANY_STREAMS = 48;

let openStreams = 0;

export interface OpenFile {
  readonly disk: Disk;
  readonly descriptor: number;
  /** As it was when opened. */
  readonly stats: Stats;
}

export class FileChanged extends Error {
  constructor() {
    super('a file changed while it was being sent');
  }
}

export const versionOf = ({ dev, ino, size, ctimeMs }: Stats): string => `${dev}:${ino}:${size}:${ctimeMs}`;

async function readPart({ disk, descriptor }: OpenFile, start: number, length: number): Promise<Buffer> {
  const part = Buffer.allocUnsafe(length);
  for (let filled = 0; filled < length;) {
    const count = await disk.read(descriptor, filled === 0 ? part : part.subarray(filled), start + filled);
    if (count === 0) throw new FileChanged();
    filled += count;
  }
  return part;
}

/** Fails for a file that was rewritten in place, since a mix of two versions could have the right length. */
export async function readLastPart(file: OpenFile, start: number, length: number): Promise<Buffer> {
  const part = await readPart(file, start, length);
  const { size, mtimeMs } = await file.disk.stat(file.descriptor);
  if (size !== file.stats.size || mtimeMs !== file.stats.mtimeMs) throw new FileChanged();
  return part;
}

/** Reads at the pace of `body`, and closes the file. */
export function streamFile(file: OpenFile, start: number, end: number, body: BodyQueue): Readable {
  let position = start;
  let reading: Promise<unknown> = Promise.resolve();
  async function next(): Promise<Buffer> {
    // A fast client must not keep the thread from the others.
    if (position > start) await nextTurn();
    const from = position;
    position = Math.min(end, from + (body.readAhead > 0 && openStreams < MANY_STREAMS ? READ_BYTES : SLOW_READ_BYTES));
    return (position === end ? readLastPart : readPart)(file, from, position - from);
  }
  openStreams++;
  return new Readable({
    // Reading ahead would hold a further chunk for every slow client.
    highWaterMark: 0,
    read() {
      if (position === end) return void this.push(null);
      reading = next().then(
        (chunk) => this.push(chunk),
        (error: Error) => this.destroy(error),
      );
    },
    destroy(error, done) {
      openStreams--;
      // If it were closed during a read, the descriptor could be reused for another file.
      reading.then(() => file.disk.close(file.descriptor)).then(() => done(error), done);
    },
  });
}
