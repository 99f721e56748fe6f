import type { AskedRange, Part } from '../../http/range.js';

/** A padded size, and the least true size that can be given it. */
export interface Crowd {
  readonly padded: number;
  readonly smallest: number;
}

/** Readers of archives, PDFs and videos fetch an index from the last few kilobytes. */
const MAX_PROBE_BYTES = 128 * 1024;
/** A resumed download or a seek is padded to a whole number of these shares of the padded size. */
const RESUME_STEPS = 8;
/** Go's client refuses a chunked body whose framing passes twice its data by 16 KB. */
export const CHUNK_STRETCH = 2;
const SPARE_BYTES = 12 * 1024;
/** On HTTP/2 each padded record needs a byte of the body, so fewer than these cannot carry the spare bytes. */
const TINY_BYTES = 64;
const MIB = 2 ** 20;

/** A length that a client chose. Not every multiple of 32 KiB is one: Chromium rounds the file's offsets to that. */
function isRoundLength(length: number): boolean {
  return Number.isInteger(Math.log2(length)) || length % MIB === 0 || /^\d{1,2}00+$/.test(String(length));
}

/**
 * The crowd that a part of an object goes in, given the object's own. Undefined for a part of a round length before the
 * end: it carries no padding, so that the parts add up. A byte can carry `stretch` bytes of padding.
 */
export function crowdOfPart(
  { start, length, total }: Part,
  object: Crowd,
  asked: Pick<AskedRange, 'form' | 'last'> | undefined,
  stretch: number,
  crowdOf: (size: number) => Crowd,
): Crowd | undefined {
  if (start + length < total) return isRoundLength(length) ? undefined : crowdOf(length);
  if (start === 0) return object;

  // On a probe of the end, the object's padding would be nearly all that shows, and its amount names the object.
  const { padded } = object;
  const power = 2 ** Math.ceil(Math.log2(length));
  const byOwnLength =
    length <= TINY_BYTES
      ? { padded: Math.min(padded, TINY_BYTES), smallest: 1 }
      : {
          padded: Math.min(padded, Math.max(SPARE_BYTES, power)),
          smallest: power > SPARE_BYTES * 2 ? power / 2 : TINY_BYTES,
        };
  const closed = asked?.form === 'closed';
  const round = start % MIB === 0 || start % 1000 === 0 || (closed && start % 1024 === 0);
  const probe = asked?.form === 'suffix' || (!round && length <= MAX_PROBE_BYTES && length * RESUME_STEPS < padded);
  if (probe) return byOwnLength;
  // A client that cuts the object in equal parts takes both ends from its size.
  if (!round && asked?.last === total - 1) return crowdOf(length);

  // The parts of a download add up to `padded`. But the offset of a seek, or of a download that broke,
  // follows from the object, and the exact rest would give it away.
  const rest = padded - start;
  const step = round || closed ? 1 : Math.ceil(padded / RESUME_STEPS);
  const size = Math.min(padded, Math.ceil(rest / step) * step);
  const smallest = Math.max(1, size - step + 1 - (padded - object.smallest));
  return size - length <= stretch * length + SPARE_BYTES ? { padded: size, smallest } : byOwnLength;
}
