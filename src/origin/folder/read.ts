import type { Stats } from 'node:fs';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { undefinedIfAbsent } from './paths.js';

const READ_BYTES = 64 * 1024;

const isSame = (one: Stats, other: Stats): boolean =>
  one.ino === other.ino && one.size === other.size && one.mtimeMs === other.mtimeMs;

/**
 * A part of the file that `expected` describes, or undefined where that file has since been replaced. The stream
 * fails if it is rewritten in place, since a mix of two versions could have the right length.
 */
export async function readUnchanged(
  path: string,
  expected: Stats,
  start: number,
  end: number,
): Promise<Readable | undefined> {
  const file = await open(path).catch(undefinedIfAbsent);
  if (!file) return undefined;
  const unchanged = (): Promise<boolean> =>
    file.stat().then(
      (now) => isSame(now, expected),
      () => false,
    );
  if (!(await unchanged())) return file.close().then(() => undefined);

  let position = start;
  const next = async (): Promise<Buffer | null> => {
    const chunk = Buffer.allocUnsafe(Math.min(READ_BYTES, end - position));
    const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
    position += bytesRead;
    if (bytesRead > 0) return chunk.subarray(0, bytesRead);
    if (await unchanged()) return null;
    throw new Error('a file changed while it was being sent');
  };
  return new Readable({
    // Reading ahead would hold a further chunk for every slow client.
    highWaterMark: 0,
    read() {
      next().then(
        (chunk) => this.push(chunk),
        (error: Error) => this.destroy(error),
      );
    },
    destroy(error, done) {
      file.close().then(() => done(error), done);
    },
  });
}
