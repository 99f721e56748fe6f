import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readHolder, writeLease } from './folder-lease.js';
import { unless, withLock } from './folder-lock.js';
import { FIRST_VERSION } from './record.js';
import {
  asideName,
  MAX_QUEUED_BATCHES,
  MAX_TAKEN_BATCHES,
  type Slot,
  SLOTS,
  STAMP_BYTES,
  stampOf,
  type Stamps,
  type Store,
  type WriteGuard,
} from './store.js';

/** No write takes this long, so an older draft was left by a killed process. */
const ABANDONED_DRAFT_MS = 10 * 60_000;

const DRAFT = /^draft-[0-9a-f-]{36}$/;
const BATCH_PREFIX = `counts-${FIRST_VERSION}-`;

/** The state names what clients asked for, so it is the owner's alone. */
const FOLDER_MODE = 0o700;
const FILE_MODE = 0o600;

/** A state folder. A record is written whole under another name and then renamed, so none is ever seen in part. */
export class FileStore implements Store {
  readonly name: string;
  #batchesPushed = 0;

  constructor(private readonly directory: string) {
    this.name = `the state folder ${directory}`;
  }

  async stamps(): Promise<Stamps> {
    const stamps: Stamps = {};
    for (const slot of SLOTS) stamps[slot] = await this.#stamp(slot);
    return stamps;
  }

  read(slot: Slot): Promise<Buffer | undefined> {
    return unless('ENOENT', readFile(this.#path(slot)));
  }

  write(slot: Slot, record: Buffer, { replaces, holder }: WriteGuard): Promise<boolean> {
    return this.#commit(
      slot,
      record,
      async () => (await this.#stamp(slot)) === replaces && (holder === undefined || holder === (await this.#holder())),
    );
  }

  setAside(slot: Slot, stamp: string): Promise<string | undefined> {
    return this.#locked(async () => {
      if ((await this.#stamp(slot)) !== stamp) return undefined;
      const path = this.#path(asideName(slot));
      await rename(this.#path(slot), path);
      return path;
    });
  }

  holdLease(holder: string, durationMs: number): Promise<boolean> {
    return this.#locked(async () => {
      const current = await this.#holder();
      if (current === undefined) await this.#removeAbandonedDrafts();
      else if (current !== holder) return false;
      await writeLease(this.#path('lease'), holder, durationMs);
      return true;
    });
  }

  releaseLease(holder: string): Promise<void> {
    return this.#locked(async () => {
      if ((await this.#holder()) === holder) await rm(this.#path('lease'), { force: true });
    });
  }

  async pushCounts(batch: Buffer): Promise<void> {
    const order = `${Date.now()}-${String(this.#batchesPushed++).padStart(10, '0')}`;
    await this.#commit(`${BATCH_PREFIX}${order}-${randomUUID()}`, batch, async () => {
      for (const path of (await this.#batches()).slice(0, 1 - MAX_QUEUED_BATCHES)) await rm(path, { force: true });
      return true;
    });
  }

  takeCounts(): Promise<Buffer[]> {
    return this.#locked(async () => {
      const paths = (await this.#batches()).slice(0, MAX_TAKEN_BATCHES);
      const batches = await Promise.all(paths.map((path) => readFile(path)));
      await Promise.all(paths.map((path) => rm(path)));
      return batches;
    });
  }

  async #commit(name: string, content: Buffer, allowed: () => Promise<boolean>): Promise<boolean> {
    const draft = this.#path(`draft-${randomUUID()}`);
    await this.#makeFolder();
    try {
      await writeFile(draft, content, { flush: true, mode: FILE_MODE });
      return await this.#locked(async () => {
        if (!(await allowed())) return false;
        await rename(draft, this.#path(name));
        return true;
      });
    } finally {
      await rm(draft, { force: true });
    }
  }

  async #stamp(slot: Slot): Promise<string | undefined> {
    const file = await unless('ENOENT', open(this.#path(slot)));
    if (!file) return undefined;
    try {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(STAMP_BYTES), 0, STAMP_BYTES, 0);
      return stampOf(buffer.subarray(0, bytesRead));
    } finally {
      await file.close();
    }
  }

  async #batches(): Promise<string[]> {
    const names = (await readdir(this.directory)).filter((name) => name.startsWith(BATCH_PREFIX));
    return names.sort().map((name) => this.#path(name));
  }

  async #removeAbandonedDrafts(): Promise<void> {
    for (const name of (await readdir(this.directory)).filter((name) => DRAFT.test(name))) {
      const draft = await unless('ENOENT', stat(this.#path(name)));
      if (draft && Date.now() - draft.mtimeMs > ABANDONED_DRAFT_MS) await rm(this.#path(name), { force: true });
    }
  }

  async #locked<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.#makeFolder();
    return withLock(this.#path('lock'), work);
  }

  /** Before every change, so that a folder removed under a running server comes back. */
  async #makeFolder(): Promise<void> {
    await mkdir(this.directory, { recursive: true, mode: FOLDER_MODE });
  }

  #holder(): Promise<string | undefined> {
    return readHolder(this.#path('lease'));
  }

  #path(name: string): string {
    return join(this.directory, name);
  }
}
