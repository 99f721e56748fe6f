import type { Headers } from '../headers.js';

/** For names that come with no spelling, because we add them or HTTP/2 lower-cases them. */
const USUAL = new Map(
  'X-Forwarded-For X-Forwarded-Host X-Forwarded-Proto Accept-Encoding If-None-Match If-Modified-Since SOAPAction'
    .split(' ')
    .map((name) => [name.toLowerCase(), name]),
);

/** Names and values in turn, with each name spelled as in `rawHeaders`. Some origins match names by case. */
export function spelledAs(rawHeaders: readonly string[], headers: Headers): string[] {
  const written = new Map<string, string>();
  const keepsCase = rawHeaders[0]?.startsWith(':') === false;
  if (keepsCase)
    for (let at = 0; at < rawHeaders.length; at += 2) written.set(rawHeaders[at].toLowerCase(), rawHeaders[at]);
  const lines: string[] = [];
  for (const name in headers) {
    const [spelled, value] = [written.get(name) ?? USUAL.get(name) ?? name, headers[name]];
    if (Array.isArray(value)) for (const line of value) lines.push(spelled, line);
    else if (value !== undefined) lines.push(spelled, value);
  }
  return lines;
}
