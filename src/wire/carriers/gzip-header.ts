/** Room for the longest extra field, with a name and a comment of any sane length. */
export const MAX_GZIP_HEADER_BYTES = 96 * 1024;

const FIXED_BYTES = 10;
const FLAG = { checksum: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 };

/** Where the deflate stream starts (RFC 1952), or undefined when `bytes` do not begin with a whole gzip header. */
export function gzipHeaderLength(bytes: Buffer): number | undefined {
  if (bytes.length < FIXED_BYTES || bytes[0] !== 0x1f || bytes[1] !== 0x8b || bytes[2] !== 8) return undefined;
  const flags = bytes[3];
  if (flags & FLAG.reserved) return undefined;

  let length = FIXED_BYTES;
  if (flags & FLAG.extra) {
    if (bytes.length < length + 2) return undefined;
    length += 2 + bytes.readUInt16LE(length);
  }
  for (const text of [FLAG.name, FLAG.comment]) {
    if (!(flags & text)) continue;
    length = bytes.indexOf(0, length) + 1;
    if (length === 0) return undefined;
  }
  if (flags & FLAG.checksum) length += 2;
  return length <= bytes.length ? length : undefined;
}
