import { fieldName } from '../field-name.js';
import { type LogLine, requestOf, splitRequestLine } from './request.js';

/**
 * The names that servers give each fact, the best first. A dot is a level of JSON. Counts of bytes that include the head
 * are left out on purpose: bytes_sent, sc-bytes, EdgeResponseBytes and responseSize.
 */
const NAMES = {
  method:
    'request.method request_method method http_method cs-method ClientRequestMethod req.method http.request.method httpRequest.requestMethod verb',
  target: 'request.uri ClientRequestURI req.url url.original httpRequest.requestUrl request_url',
  line: 'request request_line http_request',
  // These may have lost the query, or have been rewritten.
  path: 'url RequestPath ClientRequestPath uri path http_path url.path',
  cloudFrontPath: 'cs-uri-stem',
  query: 'cs-uri-query args query_string query url.query',
  status:
    'status EdgeResponseStatus sc-status DownstreamStatus status_code response_status response_code http_status response.status res.statusCode http.response.status_code httpRequest.status',
  size: 'sc-content-len resp_headers.Content-Length sent_http_content_length body_bytes_sent EdgeResponseBodyBytes DownstreamContentSize response_body_size http.response.body.bytes body_bytes size',
  host: 'request.host ClientRequestHost x-host-header http_host vhost server_name authority req.headers.host req.host url.domain host cs(Host)',
  encoding:
    'resp_headers.Content-Encoding sent_http_content_encoding content_encoding downstream_Content-Encoding ResponseHeaders.content-encoding',
  ratio: 'gzip_ratio brotli_ratio EdgeResponseCompressionRatio',
  // Caddy logs every response header, so an absent Content-Encoding is news.
  caddyHeader: 'resp_headers.Server resp_headers.Content-Type',
};

type Fact = keyof typeof NAMES;
/** Empty where the field is there but has no value. */
type Facts = Partial<Record<Fact, string>>;

const FACTS = new Map(
  Object.entries(NAMES).flatMap(([fact, names]) =>
    names.split(' ').map((name, rank) => [fieldName(name), { fact: fact as Fact, rank }] as const),
  ),
);
const MAX_DEPTH = 4;

function factsOf(record: object): Facts {
  const facts: Facts = {};
  const ranks: Partial<Record<Fact, number>> = {};
  const visit = (fields: object, prefix: string, depth: number): void => {
    for (const [written, held] of Object.entries(fields)) {
      const name = prefix + fieldName(written);
      const value: unknown = Array.isArray(held) ? held[0] : held;
      if (typeof value === 'object' && value !== null && depth < MAX_DEPTH) visit(value, name, depth + 1);
      const known = FACTS.get(name);
      if (!known || (typeof value !== 'string' && typeof value !== 'number')) continue;
      const text = value === '-' ? '' : String(value).trim();
      const rank = text === '' ? Number.MAX_VALUE : known.rank;
      if (rank >= (ranks[known.fact] ?? Infinity)) continue;
      facts[known.fact] = text;
      ranks[known.fact] = rank;
    }
  };
  visit(record, '', 1);
  return facts;
}

function wasCompressed({ encoding, ratio, caddyHeader }: Facts): boolean | undefined {
  if ((encoding && encoding !== 'identity') || Number(ratio) > 1) return true;
  return (encoding ?? ratio ?? caddyHeader) === undefined ? undefined : false;
}

/** Undefined where the facts describe no request. */
function parseFacts(facts: Facts): LogLine | undefined {
  const { cloudFrontPath, query, size, host } = facts;
  const line = facts.line ? splitRequestLine(facts.line) : undefined;
  const path = facts.target || line?.target || cloudFrontPath || facts.path || facts.line;
  // CloudFront's fields are chosen one by one, and a log with only paths still tells their popularity.
  const status = facts.status ?? (cloudFrontPath && '200');
  if (path === undefined || !/^\d{1,3}$/.test(status ?? '')) return undefined;
  return requestOf({
    method: (facts.method || line?.method || 'GET').toUpperCase(),
    target: query && !path.includes('?') ? `${path}?${query.replace(/^\?/, '')}` : path,
    status: status!,
    size,
    compressed: wasCompressed(facts),
    host,
    encodedTwice: path === cloudFrontPath,
  });
}

export const parseJsonFields = (record: object): LogLine | undefined => parseFacts(factsOf(record));

/** A parser for the lines of a W3C log with these columns. Undefined for a line that has fewer. */
export function columnParser(names: readonly string[]): (values: readonly string[]) => LogLine | undefined {
  // A line of column numbers shows once which column gives each fact.
  const numbered = factsOf(Object.fromEntries(names.map((name, column) => [name, column])));
  const columns = Object.entries(numbered).map(([fact, column]) => [fact as Fact, Number(column)] as const);
  return (values) => {
    if (values.length < names.length) return undefined;
    const facts: Facts = {};
    for (const [fact, column] of columns) facts[fact] = values[column] === '-' ? '' : values[column];
    return parseFacts(facts) ?? 'unreadable';
  };
}
