import type { Headers } from '../../wire/heads/head.js';
import type { Carriage } from '../carrier-choice.js';
import { varyByEncoding } from './caching.js';
import type { Coding } from './validators.js';

/** They describe bytes that have since been changed. */
const DIGEST_HEADERS = ['content-md5', 'digest', 'content-digest', 'repr-digest'];
const ENCODINGS = { g: 'gzip', p: 'gzip', b: 'br', s: 'zstd' };

/** Repairs the headers that describe a body which is no longer the origin's own bytes. */
export function describeCoding(headers: Headers, coding: Coding): void {
  if (coding === 'i') return;
  for (const name of DIGEST_HEADERS) if (name in headers) delete headers[name];
  if (coding === 'f') return;
  headers['content-encoding'] = ENCODINGS[coding];
  varyByEncoding(headers);
  // nginx cuts ranges from any copy that has this header, even one that says `none`.
  if ('accept-ranges' in headers) delete headers['accept-ranges'];
}

/** `sizeForHead` is set for HEAD, which has no chunks and so can give the true length. The filled head hides its digits. */
export function describeCarriage(
  headers: Headers,
  { carrier, bodyLength }: Carriage,
  sizeForHead: number | undefined,
): void {
  if (carrier !== 'chunks' || sizeForHead !== undefined) {
    headers['content-length'] = String(carrier === 'chunks' ? sizeForHead : bodyLength);
  } else {
    if ('content-length' in headers) delete headers['content-length'];
    headers['transfer-encoding'] = 'chunked';
  }
}
