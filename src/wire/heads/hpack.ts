import { FILLER_NAME, fillerText, type HeadFormat } from './head.js';

/** The length in bits of each byte's Huffman code (RFC 7541, appendix B). */
// prettier-ignore
const CODE_BITS = Uint8Array.of(
  13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28,
  28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 28,
   6, 10, 10, 12, 13,  6,  8, 11, 10, 10,  8, 11,  8,  6,  6,  6,
   5,  5,  5,  6,  6,  6,  6,  6,  6,  6,  7,  8, 15,  6, 12, 10,
  13,  6,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,  7,
   7,  7,  7,  7,  7,  7,  7,  7,  8,  7,  8, 13, 19, 13, 14,  6,
  15,  5,  6,  5,  6,  5,  6,  6,  6,  5,  7,  7,  6,  6,  6,  5,
   6,  7,  6,  5,  5,  6,  7,  7,  7,  7,  7, 15, 11, 14, 13, 28,
  20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23,
  24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24,
  22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23,
  21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23,
  26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25,
  19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27,
  20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23,
  26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26,
);

/** The header names of the static table (appendix A). Each has an index of 15 or more, which takes two bytes. */
const STATIC_NAMES = new Set(
  `accept-charset accept-encoding accept-language accept-ranges accept access-control-allow-origin age allow
  authorization cache-control content-disposition content-encoding content-language content-length content-location
  content-range content-type cookie date etag expect expires from host if-match if-modified-since if-none-match
  if-range if-unmodified-since last-modified link location max-forwards proxy-authenticate proxy-authorization range
  referer refresh retry-after server set-cookie strict-transport-security transfer-encoding user-agent vary via
  www-authenticate`.split(/\s+/),
);

/** One byte longer than FILLER_NAME once encoded. It reaches the lengths that a growing length prefix jumps over. */
export const LONGER_FILLER_NAME = `${FILLER_NAME}x`;

/** `length` bytes with their length before them, as an integer with a 7-bit prefix. */
export function withPrefix(length: number): number {
  let prefix = 1;
  if (length >= 127) for (let rest = length - 127; prefix++, rest >= 128;) rest >>>= 7;
  return prefix + length;
}

/** The encoder uses the Huffman code only where that is shorter. */
export function stringLength(text: string): number {
  let bits = 0;
  for (let index = 0; index < text.length; index++) bits += CODE_BITS[text.charCodeAt(index) & 0xff];
  return withPrefix(Math.min(text.length, Math.ceil(bits / 8)));
}

/** The longest string that takes no more than `room` bytes with its prefix. */
export function longestWithin(room: number): number {
  let length = room - 1;
  while (withPrefix(length) > room) length--;
  return length;
}

function nameLength(name: string): number {
  return STATIC_NAMES.has(name) ? 2 : 1 + stringLength(name);
}

const SHORTEST_FILLER_VALUE = withPrefix(1);
const FIXED_BYTES = 1 + nameLength(FILLER_NAME) + SHORTEST_FILLER_VALUE;

/** Holds when every field, `:status` too, is sent as never indexed: then no head depends on those before it. */
export const HTTP2_HEAD: HeadFormat = {
  shortest(status, headers) {
    let length = FIXED_BYTES + stringLength(String(status));
    for (const name in headers) {
      const value = headers[name];
      if (typeof value === 'string') length += nameLength(name) + stringLength(value);
      else for (const line of value) length += nameLength(name) + stringLength(line);
    }
    return length;
  },
  valueLength: stringLength,
  fill(headers, extra) {
    const room = SHORTEST_FILLER_VALUE + extra;
    const length = longestWithin(room);
    headers[withPrefix(length) === room ? FILLER_NAME : LONGER_FILLER_NAME] = fillerText(length);
  },
};
