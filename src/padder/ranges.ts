/** A part of an object, as a 206 describes it. */
export interface Part {
  readonly start: number;
  readonly length: number;
  readonly total: number;
}

/** `5-9`, `5-` and `-5`. Several ranges would make a multipart body, so such requests get the whole object. */
export type RangeForm = 'closed' | 'open' | 'suffix';

/** Readers of archives, PDFs and videos fetch an index from the last few kilobytes. */
const MAX_PROBE_BYTES = 128 * 1024;
/** A resumed download or a seek is padded to a whole number of these shares of the padded size. */
const RESUME_STEPS = 8;
/** Go's client refuses a chunked body whose framing passes twice its data by 16 KB. */
const GO_SPARE_BYTES = 12 * 1024;

export function rangeFormOf(header: string): RangeForm | undefined {
  const [, first, last] = /^bytes=\s*(\d{0,15})-(\d{0,15})\s*$/i.exec(header) ?? [];
  if (first) return last ? 'closed' : 'open';
  return last ? 'suffix' : undefined;
}

export function parseContentRange(header: string): Part | undefined {
  const match = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(header);
  if (!match) return undefined;
  const [start, last, total] = match.slice(1).map(Number);
  return start <= last && last < total ? { start, length: last - start + 1, total } : undefined;
}

/**
 * The padded size of a part of an object whose own padded size is `padded`. Undefined for a part before
 * the end: it carries no padding, and its length is the client's own choice.
 */
export function paddedPartSize(part: Part, padded: number, form: RangeForm | undefined): number | undefined {
  const { start, length, total } = part;
  if (start + length < total) return undefined;
  if (start === 0) return padded;

  // On a probe of the end, the object's padding would be nearly all that shows, and its amount names the object.
  const byOwnLength = Math.min(padded, Math.max(GO_SPARE_BYTES, 2 ** Math.ceil(Math.log2(length))));
  const round = start % 2 ** 20 === 0 || start % 1000 === 0 || (form === 'closed' && start % 1024 === 0);
  const probe = form === 'suffix' || (!round && length <= MAX_PROBE_BYTES && length * RESUME_STEPS < padded);
  if (probe) return byOwnLength;

  // The parts of a download add up to `padded`. But the offset of a seek, or of a download that broke,
  // follows from the object, and the exact rest would give it away.
  const rest = padded - start;
  const step = Math.ceil(padded / RESUME_STEPS);
  const size = round || form === 'closed' ? rest : Math.min(padded, Math.ceil(rest / step) * step);
  return size - length <= 2 * length + GO_SPARE_BYTES ? size : byOwnLength;
}
