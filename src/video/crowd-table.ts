import { hash } from 'node:crypto';
import { SizeveilError } from '../errors.js';

/** Sizes are stored in 32 bits. A larger file is left to the ladder. */
export const MAX_TABLE_SIZE = 2 ** 32 - 1;

const FORMAT_VERSION = 1;
const HEADER_BYTES = 12;
const ENTRY_BYTES = 20;
const [SIZE, PADDED, SMALLEST, DIGEST] = [0, 4, 8, 12];

export interface CrowdEntry {
  readonly key: string;
  readonly size: number;
  readonly paddedSize: number;
}

/** As Latin-1 text, which costs a fraction of a new buffer. */
const digestOf = (key: string): string => hash('sha256', key, 'binary').slice(0, ENTRY_BYTES - DIGEST);

/**
 * The padded size of each file of the grouped titles, in 20 bytes a file.
 *
 * Stored as three little-endian 32-bit numbers (format version, crowd size, entries), the entries, and the groups as
 * JSON. An entry is a true size, a padded size, the smallest true size with that padded size, and the first 8 bytes of
 * the key's SHA-256. Entries are sorted by true size, so a look-up for any other object seldom needs the digest.
 */
export class CrowdTable {
  private constructor(
    private readonly bytes: Buffer,
    /** The keys of each group's titles. */
    readonly groups: ReadonlyArray<readonly string[]>,
  ) {}

  static of(crowd: number, groups: ReadonlyArray<readonly string[]>, entries: readonly CrowdEntry[]): CrowdTable {
    const sorted = entries.toSorted((a, b) => a.size - b.size || (a.key < b.key ? -1 : 1));
    const bytes = Buffer.alloc(HEADER_BYTES + sorted.length * ENTRY_BYTES);
    [FORMAT_VERSION, crowd, sorted.length].forEach((number, index) => bytes.writeUInt32LE(number, 4 * index));
    const smallest = new Map<number, number>();
    sorted.forEach(({ key, size, paddedSize }, index) => {
      if (!smallest.has(paddedSize)) smallest.set(paddedSize, size);
      const start = HEADER_BYTES + index * ENTRY_BYTES;
      bytes.writeUInt32LE(size, start + SIZE);
      bytes.writeUInt32LE(paddedSize, start + PADDED);
      bytes.writeUInt32LE(smallest.get(paddedSize)!, start + SMALLEST);
      bytes.write(digestOf(key), start + DIGEST, 'latin1');
    });
    return new CrowdTable(Buffer.concat([bytes, Buffer.from(JSON.stringify(groups))]), groups);
  }

  /** Keeps a view of `encoded`, and makes no copy. */
  static decode(encoded: Uint8Array): CrowdTable {
    const bytes = Buffer.from(encoded.buffer, encoded.byteOffset, encoded.byteLength);
    const version = bytes.readUInt32LE(0);
    if (version !== FORMAT_VERSION) {
      const message = `The table of video crowds has format version ${version}, and this release reads ${FORMAT_VERSION}.`;
      throw new SizeveilError('SIZEVEIL_STORE_VERSION', message);
    }
    const groups = bytes.toString('utf8', HEADER_BYTES + bytes.readUInt32LE(8) * ENTRY_BYTES);
    return new CrowdTable(bytes, JSON.parse(groups) as string[][]);
  }

  encode(): Buffer {
    return this.bytes;
  }

  equals(other: CrowdTable | undefined): boolean {
    return other !== undefined && this.bytes.equals(other.bytes);
  }

  /** The K of `--video-crowd`. */
  get crowd(): number {
    return this.bytes.readUInt32LE(4);
  }

  get entries(): number {
    return this.bytes.readUInt32LE(8);
  }

  /** Undefined for a file that is in no group, or whose size has changed: the ladder pads those. */
  paddedSize(key: string, size: number): number | undefined {
    return this.crowdOf(key, size)?.padded;
  }

  /** The padded size, and the smallest true size that is padded to it. */
  crowdOf(key: string, size: number): { padded: number; smallest: number } | undefined {
    const { entries } = this;
    let [low, high] = [0, entries];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.field(middle, SIZE) < size) low = middle + 1;
      else high = middle;
    }
    let digest: string | undefined;
    for (; low < entries && this.field(low, SIZE) === size; low++) {
      digest ??= digestOf(key);
      const start = HEADER_BYTES + low * ENTRY_BYTES;
      if (this.bytes.toString('latin1', start + DIGEST, start + ENTRY_BYTES) === digest) {
        return { padded: this.field(low, PADDED), smallest: this.field(low, SMALLEST) };
      }
    }
    return undefined;
  }

  private field(entry: number, offset: number): number {
    return this.bytes.readUInt32LE(HEADER_BYTES + entry * ENTRY_BYTES + offset);
  }
}
