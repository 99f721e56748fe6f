import { type LogLine, requestOf, sizeOf, splitRequestLine } from './request.js';

const TIME = String.raw`\[\d[^\][]{9,39}\]`;
// Whatever precedes the time is passed over, which admits a virtual host, a syslog prefix and user names with spaces.
const COMBINED = new RegExp(String.raw`^([^"]*?) ${TIME} "((?:[^"\\]|\\.)*)" (\d{3}) (\d+|-)(?: (.*)|$)`);
/** A name before the client's address, as in Apache's vhost_combined. */
const VIRTUAL_HOST = /(?:^| )(localhost|[\w.-]+\.[a-z][\w-]*\.?)(?::\d+)? (?:[\d.]{7,15}|[\da-f]*:[\da-f:.]+) \S+ \S/i;
/** Room for a host, an address and a user. */
const MAX_START_LENGTH = 512;
/** What HAProxy puts after the combined fields under `option httplog clf`: the client's port, milliseconds, a name. */
const HAPROXY_TAIL = /^"-?" "-?" \d+ \d+ "/;
// S3 does not escape the request, so it ends at the first quote that the numeric fields follow.
const S3 = new RegExp(
  String.raw`^\S+ (\S+) ${TIME} \S+ \S+ \S+ ([A-Z][A-Z0-9]*\.\S+) (\S+) (?:".*?"|-) (\d{3}|-) \S+ (?:\d+|-) (\d+|-)(?: |$)`,
);
const S3_GET = /^(?:REST|WEBSITE)\.GET\.OBJECT$/;
// The Classic Load Balancer's line is the Application Load Balancer's without the first word.
const LOAD_BALANCER =
  /^(?:\w+ )?\d{4}-\d\d-\d\dT\S+ \S+ \S+ \S+ (?:-?[\d.]+ ){3}(\d{3}|-) (?:\d{1,3}|-) \d+ \d+ "((?:[^"\\]|\\.)*)"/;
// Captured headers come in braces. A line that syslog cut short has no closing quote.
const HAPROXY = new RegExp(
  String.raw`^[^"]*? ${TIME} \S+ \S+/\S+ (?:[-+]?\d+/){4}[-+]?\d+ (-1|\d{1,3}) \+?\d+ \S+ \S+ \S{4} [\d/+]+ [\d/]+ (?:\{([^}]*)\} )?(?:\{[^}]*\} )?"(.*?)"(?: \S+ \S+)?$`,
);
const CAPTURED_HOST = /(?:^|\|)(localhost|[a-z\d.-]+\.[a-z]+)(?::\d+)?(?:\||$)/i;

/** nginx writes a quote or a byte outside ASCII as `\xHH`. Apache does too, but has `\"` and `\\`. */
function unescapeRequest(request: string): string {
  return request.replace(/\\(?:x([0-9a-f]{2})|(["\\]))/gi, (_, hex?: string, plain?: string) => plain ?? `%${hex}`);
}

/** HAProxy writes such a byte as `#HH`. */
const unescapeHaproxy = (request: string): string => request.replace(/#([0-9A-F]{2})/g, '%$1');

function parseLine(request: string, status: string, size?: string, host?: string): LogLine {
  const { method, target } = splitRequestLine(request);
  return requestOf({ method, target, status, size, host });
}

function parseCombined([, start, request, status, bytes, tail = '']: RegExpExecArray): LogLine {
  if (HAPROXY_TAIL.test(tail)) return parseLine(unescapeHaproxy(request), status);
  const host = VIRTUAL_HOST.exec(start.slice(-MAX_START_LENGTH))?.[1];
  return parseLine(unescapeRequest(request), status, bytes === '-' ? '0' : bytes, host);
}

function parseS3([, bucket, operation, key, status, size]: RegExpExecArray): LogLine {
  if (!S3_GET.test(operation) || key === '-') return 'other';
  const target = `/${key.replaceAll('?', '%253F')}`;
  const request = requestOf({ method: 'GET', target, status, host: bucket, encodedTwice: true });
  // This is the stored object's size, even for a range.
  return typeof request === 'string' ? request : Object.assign(request, { size: sizeOf(size), compressed: false });
}

// The load balancers and HAProxy count the head among the bytes sent, so they give no size.
const FORMATS: readonly [RegExp, (match: RegExpExecArray) => LogLine][] = [
  [S3, parseS3],
  [COMBINED, parseCombined],
  [LOAD_BALANCER, ([, status, request]) => parseLine(unescapeRequest(request), status)],
  [
    HAPROXY,
    ([, status, captured = '', request]) =>
      parseLine(unescapeHaproxy(request), status, undefined, CAPTURED_HOST.exec(captured)?.[1]),
  ],
];

/** Undefined for a line in none of the formats that have fixed fields. */
export function parseTextLine(line: string): LogLine | undefined {
  for (const [pattern, parse] of FORMATS) {
    const match = pattern.exec(line);
    if (match) return parse(match);
  }
  return undefined;
}
