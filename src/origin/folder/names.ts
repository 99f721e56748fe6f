import { isUtf8 } from 'node:buffer';
import { decodePath, escapeByte } from '../../http/target.js';

// A file's name need not be UTF-8. In a path, each stray byte is kept as a lone surrogate, and in a key as its escape.
const STRAY_BASE = 0xdc00;
const STRAY_BYTE = /([\udc80-\udcff])/gu;

export const keyOfPath = (path: string): string =>
  path.replace(STRAY_BYTE, (stray) => escapeByte(stray.charCodeAt(0) - STRAY_BASE));

export const pathOfKey = (key: string): string =>
  key.replace(/%([89a-f][0-9a-f])/gi, (_, hex: string) => String.fromCharCode(STRAY_BASE + parseInt(hex, 16)));

export function pathOfBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  // A percent sign of the name's own must not be read as the start of an escape.
  const parts = bytes.toString('latin1').split('%');
  return parts
    .map((part) => pathOfKey(decodePath(Array.from(Buffer.from(part, 'latin1'), escapeByte).join(''))))
    .join('%');
}

/** A path as node:fs must be given it. */
export function forDisk(path: string): string | Buffer {
  if (path.search(STRAY_BYTE) < 0) return path;
  const parts = path.split(STRAY_BYTE);
  return Buffer.concat(
    parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - STRAY_BASE) : Buffer.from(part))),
  );
}
