import { decodePath } from '../key.js';

/** A GET that was answered with the object, or with part of it. */
export interface LoggedRequest {
  /** Decoded, with a leading slash. In an S3 log it starts at the bucket's root. */
  readonly path: string;
  /** Decoded and without its `?`, or empty. */
  readonly query: string;
  /** The whole object's size, where the line tells it. */
  readonly size?: number;
}

/** `other` is a sound line that is no such request: a comment, a POST, a 404. */
export type LogLine = LoggedRequest | 'other' | 'unreadable';

const TIME = String.raw`\[\d[^\][]{9,39}\]`;
// Whatever precedes the time is passed over, which admits a virtual host, a syslog prefix and user names with spaces.
const COMBINED = new RegExp(String.raw`^[^"]*? ${TIME} "((?:[^"\\]|\\.)*)" (\d{3}) (\d+|-)(?: |$)`);
// S3 does not escape the request, so it ends at the first quote that the numeric fields follow.
const S3 = new RegExp(
  String.raw`^\S+ \S+ ${TIME} \S+ \S+ \S+ ([A-Z][A-Z0-9]*\.\S+) (\S+) (?:".*?"|-) (\d{3}|-) \S+ (?:\d+|-) (\d+|-)(?: |$)`,
);
const GET = /^GET (?:https?:\/\/[^/ ]*)?(\/.*?)(?: HTTP\/[\d.]+)?$/;
const S3_GET = /^(?:REST|WEBSITE)\.GET\.OBJECT$/;
const FIELDS_LINE = '#Fields:';
/** Several times the 8 KB that nginx, Apache and CloudFront allow a URL, and short enough for the patterns above. */
const MAX_PARSED_LENGTH = 1 << 16;

const isServed = (status: string): boolean => status === '200' || status === '206';

function sizeOf(text: string | undefined): number | undefined {
  return /^\d{1,15}$/.test(text ?? '') ? Number(text) : undefined;
}

/** nginx writes a quote or a byte outside ASCII as `\xHH`. Apache does too, but has `\"` and `\\`. */
function unescapeRequest(request: string): string {
  return request.replace(/\\(?:x([0-9a-f]{2})|(["\\]))/gi, (_, hex?: string, plain?: string) => plain ?? `%${hex}`);
}

function parseCombined([, request, status, bytes]: RegExpExecArray): LogLine {
  const target = isServed(status) && GET.exec(request)?.[1];
  if (!target) return 'other';
  const [path, ...query] = unescapeRequest(target).split('?');
  const size = status === '200' ? sizeOf(bytes === '-' ? '0' : bytes) : undefined;
  return { path: decodePath(path), query: decodePath(query.join('?')), size };
}

/** CloudFront and S3 percent-encode a path that the client had encoded already. */
const decodeTwice = (text: string): string => decodePath(decodePath(text));

function parseS3([, operation, key, status, size]: RegExpExecArray): LogLine {
  if (!S3_GET.test(operation) || !isServed(status) || key === '-') return 'other';
  return { path: `/${decodeTwice(key)}`, query: '', size: sizeOf(size) };
}

function parseCloudFront(values: string[], columns: Map<string, number>): LogLine {
  const field = (name: string): string | undefined => values[columns.get(name) ?? values.length];
  const [path, query = '-', status] = [field('cs-uri-stem'), field('cs-uri-query'), field('sc-status') ?? '200'];
  if (path === undefined || !/^\d{3}$/.test(status)) return 'unreadable';
  if ((field('cs-method') ?? 'GET') !== 'GET' || !isServed(status)) return 'other';
  if (!path.startsWith('/')) return 'unreadable';
  // sc-bytes is of no use, since it counts the head.
  const size = status === '200' ? sizeOf(field('sc-content-len')) : undefined;
  return { path: decodeTwice(path), query: query === '-' ? '' : decodeTwice(query), size };
}

/** A parser for one file's lines, in order: a CloudFront log names its columns in a line of its own. */
export function logLineParser(): (line: string) => LogLine {
  let columns = new Map<string, number>();
  let columnCount = 0;
  return (whole) => {
    const line = whole.slice(0, MAX_PARSED_LENGTH).trim();
    if (line.startsWith(FIELDS_LINE)) {
      const names = line.slice(FIELDS_LINE.length).trim().split(/\s+/);
      columns = new Map(names.map((name, column) => [name, column]));
      columnCount = names.length;
    }
    if (line === '' || line.startsWith('#')) return 'other';
    const values = columnCount > 0 ? line.split('\t') : [];
    if (columnCount > 0 && values.length >= columnCount) return parseCloudFront(values, columns);
    const s3 = S3.exec(line);
    if (s3) return parseS3(s3);
    const combined = COMBINED.exec(line);
    return combined ? parseCombined(combined) : 'unreadable';
  };
}
