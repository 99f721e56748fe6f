import type { ReadonlyHeaders } from '../http/headers.js';
import type { OriginResponse } from '../origin/origin.js';
import type { Download } from './download.js';
import type { CacheMemory } from './memory.js';
import type { Validity } from './rules.js';

/** For the headers and the objects that hold them. */
const OVERHEAD_BYTES = 2048;
/** Of one name, as Vary tells them apart. The oldest gives way. */
const MAX_VARIANTS = 16;

/** Where an entry is filed. */
export interface Place {
  /** What a request must equal to find it. */
  readonly name: string;
  /** The decoded path and query, which all spellings and hosts share. Writes and purges find it by this. */
  readonly address: string;
}

/** One stored response. */
export class CacheEntry {
  /** Set by the padder: the bytes in gzip, or false where that saves nothing. */
  gzip?: Buffer | false;
  /** Set until `bytes` is whole. */
  download: Download | undefined;
  size = 0;
  /** How often it was read lately. */
  uses = 0;
  stored = true;
  #readers = 0;

  constructor(
    readonly place: Place,
    readonly answer: Pick<OriginResponse, 'status' | 'key' | 'missing'>,
    readonly bytes: Buffer,
    public validity: Validity,
    private readonly entries: CacheEntries,
  ) {}

  /** Counts further bytes that live as long as this entry does. */
  grow(bytes: number): void {
    const { entries } = this;
    this.size += bytes;
    if (this.stored) {
      entries.bytes += bytes;
      entries.memory.hold(this, this.size);
    } else if (this.#readers > 0) entries.memory.outsideBytes += bytes;
  }

  startReading(): void {
    if (this.#readers++ === 0 && !this.stored) this.entries.memory.outsideBytes += this.size;
  }

  stopReading(): void {
    if (--this.#readers === 0 && !this.stored) this.entries.memory.outsideBytes -= this.size;
  }

  evict(): void {
    if (!this.stored) return;
    this.stored = false;
    this.entries.remove(this);
    if (this.#readers > 0) this.entries.memory.outsideBytes += this.size;
  }
}

/** The entries of one cache. Caches share their memory, and never these. */
export class CacheEntries {
  bytes = 0;
  readonly #byName = new Map<string, readonly CacheEntry[]>();
  readonly #byAddress = new Map<string, Set<CacheEntry>>();

  constructor(readonly memory: CacheMemory) {}

  *all(): Generator<CacheEntry> {
    for (const variants of this.#byName.values()) yield* variants;
  }

  at(address: string): Iterable<CacheEntry> {
    return this.#byAddress.get(address) ?? [];
  }

  find(name: string, encoding: string, sent: () => ReadonlyHeaders): CacheEntry | undefined {
    const entry = this.#byName.get(name)?.find(({ validity }) => validity.matches(encoding, sent));
    if (entry) this.memory.touch(entry);
    return entry;
  }

  add(place: Place, { status, key, missing }: OriginResponse, bytes: Buffer, validity: Validity): CacheEntry {
    const { name, address } = place;
    const entry = new CacheEntry(place, { status, key, missing }, bytes, validity, this);
    const variants = [entry, ...(this.#byName.get(name) ?? [])];
    this.#byName.set(name, variants);
    this.#byAddress.set(address, (this.#byAddress.get(address) ?? new Set<CacheEntry>()).add(entry));
    variants[MAX_VARIANTS]?.evict();
    entry.grow(bytes.length + name.length + address.length + OVERHEAD_BYTES);
    return entry;
  }

  /** For `CacheEntry.evict` alone. */
  remove(entry: CacheEntry): void {
    const { name, address } = entry.place;
    const variants = this.#byName.get(name)!.filter((other) => other !== entry);
    if (variants.length > 0) this.#byName.set(name, variants);
    else this.#byName.delete(name);
    const atAddress = this.#byAddress.get(address)!;
    if (atAddress.delete(entry) && atAddress.size === 0) this.#byAddress.delete(address);
    this.bytes -= entry.size;
    this.memory.release(entry);
  }
}
