import fs, { type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { forDisk, pathOfBytes } from './names.js';

/** A call that takes longer than this has waited for a device or a network. */
const QUICK_CALL_MS = 0.25;
/** After this much time in slow calls, calls move to the thread pool. Quick calls reduce the total again. */
const MAX_WAITED_MS = 50;
const POOLED_SPELL_MS = 30_000;
/** Opening a named pipe must not wait for its writer. */
const OPEN_FLAGS = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOFOLLOW;

const pooled = {
  open: promisify(fs.open),
  fstat: promisify(fs.fstat),
  read: promisify(fs.read),
  close: promisify(fs.close),
};

export const realPathOf = async (path: string): Promise<string> =>
  pathOfBytes(await fs.promises.realpath(forDisk(path), 'buffer'));

/**
 * The calls that serve a file. Where the kernel answers from memory, the trip to the thread pool costs several times
 * the call, so they are made on this thread. A disk that proves slow gets the pool for a while.
 */
export class Disk {
  readonly #now: () => number;
  #waitedMs = 0;
  #pooledUntil = 0;

  constructor(now = (): number => performance.now()) {
    this.#now = now;
  }

  realpath(path: string): string | Promise<string> {
    return this.#call(
      () => pathOfBytes(fs.realpathSync.native(forDisk(path), 'buffer')),
      () => realPathOf(path),
    );
  }

  open(path: string): number | Promise<number> {
    return this.#call(
      () => fs.openSync(forDisk(path), OPEN_FLAGS),
      () => pooled.open(forDisk(path), OPEN_FLAGS),
    );
  }

  stat(file: number): Stats | Promise<Stats> {
    return this.#call(
      () => fs.fstatSync(file),
      () => pooled.fstat(file),
    );
  }

  read(file: number, into: Buffer, position: number): number | Promise<number> {
    return this.#call(
      () => fs.readSync(file, into, 0, into.length, position),
      async () => (await pooled.read(file, into, 0, into.length, position)).bytesRead,
    );
  }

  close(file: number): void | Promise<void> {
    return this.#call(
      () => fs.closeSync(file),
      () => pooled.close(file),
    );
  }

  #call<Result>(here: () => Result, inPool: () => Promise<Result>): Result | Promise<Result> {
    const start = this.#now();
    if (start < this.#pooledUntil) return inPool();
    try {
      return here();
    } finally {
      const end = this.#now();
      this.#waitedMs = Math.max(0, this.#waitedMs + end - start - QUICK_CALL_MS);
      if (this.#waitedMs > MAX_WAITED_MS) [this.#waitedMs, this.#pooledUntil] = [0, end + POOLED_SPELL_MS];
    }
  }
}
