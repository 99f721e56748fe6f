import type { IncomingHttpHeaders } from 'node:http';

export interface Validators {
  readonly etag: string;
  /** As in Last-Modified. */
  readonly modified: string;
}

/** The status, and the bytes from `start` up to `end` that go with it. */
export interface Selection {
  readonly status: 200 | 206 | 304 | 412 | 416;
  readonly start: number;
  readonly end: number;
}

const ONE_RANGE = /^bytes=\s*(\d*)-(\d*)\s*$/i;

const lists = (header: string, ...tags: string[]): boolean =>
  header === '*' || header.split(',').some((tag) => tags.includes(tag.trim()));

function unmet(headers: IncomingHttpHeaders, { etag, modified }: Validators): 304 | 412 | undefined {
  const {
    'if-match': match,
    'if-unmodified-since': until,
    'if-none-match': held,
    'if-modified-since': since,
  } = headers;
  if (match ? !lists(match, etag) : until && Date.parse(modified) > Date.parse(until)) return 412;
  if (held ? lists(held, etag, `W/${etag}`) : since && Date.parse(modified) <= Date.parse(since)) return 304;
  return undefined;
}

/** Settles conditions and a range, in the order of RFC 9110, section 13.2.2. Several ranges get the whole file. */
export function select(headers: IncomingHttpHeaders, validators: Validators, size: number): Selection {
  const refusal = unmet(headers, validators);
  if (refusal) return { status: refusal, start: 0, end: 0 };

  const { range, 'if-range': ifRange } = headers;
  const continues = !ifRange || ifRange === validators.etag || ifRange === validators.modified;
  const [, first, last] = (range && continues && ONE_RANGE.exec(range)) || [];
  if (!first && !last) return { status: 200, start: 0, end: size };
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return { status: start < end ? 206 : 416, start, end };
}
