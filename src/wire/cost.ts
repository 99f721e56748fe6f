import { planRecords, plannedBytes, recordBytes } from './carriers/records.js';
import { wireLength } from './length.js';

/** What decides a response's bytes on an HTTP/1.1 connection, beside its size. Plain data. */
export interface WireShape {
  readonly headLength: number;
  /** Whether we end TLS, and so know its records. */
  readonly tls: boolean;
  /** Set where the tls carrier is in use. */
  readonly recordBlock?: number;
}

/** A status line, a date and a Connection header. */
export const SHORTEST_HEAD_BYTES = 64;

/** A file server's head, less its type and the digits of its length. */
const FILE_HEAD_BYTES = [
  'HTTP/1.1 200 OK',
  'accept-ranges: bytes',
  'last-modified: Thu, 01 Jan 2026 00:00:00 GMT',
  'etag: "0000-00000000000"',
  'content-length: ',
  'content-type: ',
  'date: Thu, 01 Jan 2026 00:00:00 GMT',
  'connection: keep-alive',
  '\r\n',
].join('\r\n').length;
const GZIP_HEADERS_BYTES = 'content-encoding: gzip\r\nvary: Accept-Encoding\r\n'.length;

/** A whole response as we send it. `smallest` is the least size that can be given this padded size. */
export function paddedResponseBytes(
  { headLength, tls, recordBlock }: WireShape,
  padded: number,
  smallest: number,
): number {
  if (recordBlock)
    return plannedBytes(planRecords(recordBlock, 0, smallest + SHORTEST_HEAD_BYTES, padded + headLength));
  const length = headLength + wireLength(padded);
  return tls ? recordBytes(length, 1) : length;
}

/** The same response from a file server that pads nothing. `size` is as sent, so compressed where `gzipped`. */
export function bareResponseBytes({ tls }: WireShape, size: number, contentType: string, gzipped: boolean): number {
  const length = FILE_HEAD_BYTES + contentType.length + String(size).length + (gzipped ? GZIP_HEADERS_BYTES : 0) + size;
  return tls ? recordBytes(length, 1) : length;
}
