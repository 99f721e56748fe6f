/** A part of an object, as a 206 describes it. */
export interface Part {
  readonly start: number;
  readonly length: number;
  readonly total: number;
}

/** One range of a request: `5-9`, `5-` or `-5`. */
export type AskedRange =
  | { readonly form: 'closed'; readonly first: number; readonly last: number }
  | { readonly form: 'open'; readonly first: number; readonly last?: undefined }
  | { readonly form: 'suffix'; readonly length: number; readonly last?: undefined };

/** Undefined for several ranges, which make a multipart body. */
export function parseRange(header: string): AskedRange | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)\s*$/i.exec(header) ?? [];
  if (!first) return last ? { form: 'suffix', length: Number(last) } : undefined;
  return last ? { form: 'closed', first: Number(first), last: Number(last) } : { form: 'open', first: Number(first) };
}

/** What a range selects of `total` bytes. Undefined where that is nothing, which calls for a 416. */
export function partOf(range: AskedRange, total: number): Part | undefined {
  const start = range.form === 'suffix' ? Math.max(0, total - range.length) : range.first;
  const end = Math.min(total, (range.last ?? total) + 1);
  return start < end ? { start, length: end - start, total } : undefined;
}

export function parseContentRange(header: string): Part | undefined {
  const match = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(header);
  if (!match) return undefined;
  const [start, last, total] = match.slice(1).map(Number);
  return start <= last && last < total ? { start, length: last - start + 1, total } : undefined;
}

export const formatContentRange = ({ start, length, total }: Part): string =>
  `bytes ${start}-${start + length - 1}/${total}`;
