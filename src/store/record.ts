import { createHash } from 'node:crypto';
import { SizeveilError } from '../errors.js';
import { STAMP_BYTES, stampOf } from './store.js';

/**
 * A record is written in the lowest version that a reader must know to use it rightly, so that releases can share a
 * store until one stores what the other would misread. A field that a reader may pass over needs no new version.
 */
export const FIRST_VERSION = 1;

/** By kind, where this release reads more than the first version. */
const NEWEST_VERSIONS: Record<string, number | undefined> = { scheme: 2 };

const HEADER = /^sizeveil \w+ (\d+) /;

/** 128 bits of SHA-256, in hex. */
const CHECKSUM_LENGTH = 32;

const versionOf = (stamp: string): number => Number(HEADER.exec(stamp)?.[1] ?? FIRST_VERSION);

function headerOf(kind: string, body: Buffer, version: number): string {
  const checksum = createHash('sha256').update(body).digest('hex').slice(0, CHECKSUM_LENGTH);
  return `${`sizeveil ${kind} ${version} ${checksum}`.padEnd(STAMP_BYTES - 1)}\n`;
}

export function sealRecord(kind: string, body: Buffer, version = FIRST_VERSION): Buffer {
  return Buffer.concat([Buffer.from(headerOf(kind, body, version)), body]);
}

/** The body, or undefined where the record is damaged. */
export function openRecord(kind: string, record: Buffer): Buffer | undefined {
  const [stamp, body] = [stampOf(record), record.subarray(STAMP_BYTES)];
  return stamp === headerOf(kind, body, versionOf(stamp)) ? body : undefined;
}

export function refuseUnknownVersion(stamp: string, slot: string, storeName: string): void {
  const [version, newest] = [versionOf(stamp), NEWEST_VERSIONS[slot] ?? FIRST_VERSION];
  if (version >= FIRST_VERSION && version <= newest) return;
  throw new SizeveilError(
    'SIZEVEIL_STORE_VERSION',
    `the ${slot} in ${storeName} has format version ${version}, and this release reads up to version ${newest}. ` +
      'It was left untouched: run the release that wrote it, or use another state folder or Redis prefix',
  );
}
