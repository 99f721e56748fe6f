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

const [openInPool, readInPool] = [promisify(fs.open), promisify(fs.read)];

export const realPathOf = async (path: string): Promise<string> =>
  pathOfBytes(await fs.promises.realpath(forDisk(path), 'buffer'));

/**
 * The calls that serve a file. Where the kernel answers from memory, the trip to the thread pool costs several times
 * the call, so they are made on this thread. A disk that proves slow gets the pool for a while.
 */
export class Disk {
  #waitedMs = 0;
  #pooledUntil = 0;

  constructor(private readonly now = (): number => performance.now()) {}

  readonly realpath = this.#either((path) => pathOfBytes(fs.realpathSync.native(forDisk(path), 'buffer')), realPathOf);
  readonly open = this.#either(
    (path: string) => fs.openSync(forDisk(path), OPEN_FLAGS),
    (path) => openInPool(forDisk(path), OPEN_FLAGS),
  );
  readonly stat = this.#either<[file: number], Stats>(fs.fstatSync, promisify(fs.fstat));
  readonly read = this.#either(
    (file: number, into: Buffer, position: number) => fs.readSync(file, into, 0, into.length, position),
    async (file, into, position) => (await readInPool(file, into, 0, into.length, position)).bytesRead,
  );
  readonly close = this.#either(fs.closeSync, promisify(fs.close));

  #either<Args extends unknown[], Result>(
    here: (...args: Args) => Result,
    inPool: (...args: Args) => Promise<Result>,
  ): (...args: Args) => Result | Promise<Result> {
    return (...args) => {
      const start = this.now();
      if (start < this.#pooledUntil) return inPool(...args);
      try {
        return here(...args);
      } finally {
        const end = this.now();
        this.#waitedMs = Math.max(0, this.#waitedMs + end - start - QUICK_CALL_MS);
        if (this.#waitedMs > MAX_WAITED_MS) [this.#waitedMs, this.#pooledUntil] = [0, end + POOLED_SPELL_MS];
      }
    };
  }
}
