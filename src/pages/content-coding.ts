import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { headerText, type Headers } from '../http/headers.js';

type Decoder = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const inflate = promisify(unzip);
const DECODERS = new Map<string, Decoder>([
  ['', (bytes) => Promise.resolve(bytes)],
  ['gzip', inflate],
  ['x-gzip', inflate],
  ['deflate', inflate],
  ['br', promisify(brotliDecompress)],
]);

/** A response's Content-Encoding, or an empty string. */
export function codingOf(headers: Headers): string {
  const coding = headerText(headers['content-encoding']).trim().toLowerCase();
  return coding === 'identity' ? '' : coding;
}

export const canDecode = (coding: string): boolean => DECODERS.has(coding);

/** Undefined for a body that is broken, in an unknown coding, or longer than `maxBytes` once decoded. */
export async function decoded(bytes: Buffer, coding: string, maxBytes: number): Promise<Buffer | undefined> {
  const decoding = DECODERS.get(coding)?.(bytes, { maxOutputLength: Math.max(1, maxBytes) });
  const plain = await decoding?.catch(() => undefined);
  return plain && plain.length <= maxBytes ? plain : undefined;
}
