import { STATUS_CODES } from 'node:http';
import type { Headers } from '../../http/headers.js';

/** nginx reads a head of up to 4 KB by default, the least of the common fronts. */
export const MAX_PADDED_HEAD_BYTES = 4_000;
/** Not `x-pad`, which nginx drops. */
export const FILLER_NAME = 'x-padding';

/** How one version of HTTP encodes a head. */
export interface HeadFormat {
  /** The head's length on the wire, with the shortest filler. */
  shortest(status: number, headers: Headers): number;
  valueLength(value: string): number;
  /** Adds a filler that makes the head `extra` bytes longer than its shortest. */
  fill(headers: Headers, extra: number): void;
}

const fillers = Array.from<string | undefined>({ length: MAX_PADDED_HEAD_BYTES + 1 });

/** HPACK leaves `X` at eight bits. `repeat` gives a tree of pieces, which is slow to copy, so flat strings are kept. */
export function fillerText(length: number): string {
  if (length > MAX_PADDED_HEAD_BYTES) return 'X'.repeat(length);
  return (fillers[length] ??= Buffer.alloc(length, 'X').toString('latin1'));
}

export function reasonPhrase(status: number): string {
  return STATUS_CODES[status] ?? 'Unknown';
}

const LINE_OVERHEAD = ': \r\n'.length;
const FIXED_BYTES = 'HTTP/1.1 200 \r\n\r\n'.length + FILLER_NAME.length + LINE_OVERHEAD + 1;

export const HTTP1_HEAD: HeadFormat = {
  shortest(status, headers) {
    let length = FIXED_BYTES + reasonPhrase(status).length;
    for (const name in headers) {
      const value = headers[name];
      if (typeof value === 'string') length += name.length + LINE_OVERHEAD + value.length;
      else for (const line of value) length += name.length + LINE_OVERHEAD + line.length;
    }
    return length;
  },
  valueLength: (value) => value.length,
  fill(headers, extra) {
    headers[FILLER_NAME] = fillerText(1 + extra);
  },
};
