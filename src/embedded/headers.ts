import type {
  IncomingHttpHeaders,
  IncomingMessage,
  OutgoingHttpHeader,
  OutgoingHttpHeaders,
  ServerResponse,
} from 'node:http';
import type { Headers } from '../http/headers.js';

/** In any of the forms that `writeHead` takes. */
export type GivenHeaders = OutgoingHttpHeaders | OutgoingHttpHeader[] | undefined;

export function setHeaders(response: ServerResponse, given: GivenHeaders): void {
  if (!Array.isArray(given)) {
    for (const name in given) if (given[name] !== undefined) response.setHeader(name, given[name]);
    return;
  }
  const pairs = (Array.isArray(given[0]) ? given.flat() : given) as string[];
  for (let index = 0; index < pairs.length; index += 2) response.removeHeader(pairs[index]);
  for (let index = 0; index < pairs.length; index += 2) response.appendHeader(pairs[index], pairs[index + 1]);
}

/** Without HTTP/2's pseudo-headers, and with every value as text. */
export function headersOf(given: OutgoingHttpHeaders): Headers {
  const headers: Headers = {};
  for (const name in given) {
    const value = given[name];
    if (!name.startsWith(':')) headers[name] = Array.isArray(value) ? value.map(String) : String(value);
  }
  return headers;
}

/** The padder changes `request.headers`, but some frameworks read Node's other views of them, as Hono does. */
export function updateRawHeaders(request: IncomingMessage, before: IncomingHttpHeaders): void {
  const { headers, rawHeaders } = request;
  const changed = Object.keys({ ...before, ...headers }).filter((name) => headers[name] !== before[name]);
  if (changed.length === 0) return;
  const lines: [string, string][] = [];
  const spellings = new Map<string, string>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index];
    if (changed.includes(name.toLowerCase())) spellings.set(name.toLowerCase(), name);
    else lines.push([name, rawHeaders[index + 1]]);
  }
  for (const name of changed) {
    if (headers[name] !== undefined) lines.push([spellings.get(name) ?? name, String(headers[name])]);
  }
  rawHeaders.splice(0, Infinity, ...lines.flat());
  if (request.httpVersionMajor !== 1) return;
  // Node would build this from as many lines as the request first had.
  const distinct = (request.headersDistinct = Object.create(null) as NodeJS.Dict<string[]>);
  for (const [name, value] of lines) (distinct[name.toLowerCase()] ??= []).push(value);
}
