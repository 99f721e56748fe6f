import type { IncomingHttpHeaders } from 'node:http';
import { headerText, type Headers } from './headers.js';

/**
 * These describe one connection, and so are not passed on (RFC 9110, section 7.6.1). Alt-Svc names other ways to the
 * origin, which would lead round the padding.
 */
export const HOP_BY_HOP: ReadonlySet<string> = new Set(
  `connection keep-alive proxy-connection proxy-authenticate proxy-authorization te trailer transfer-encoding upgrade
  http2-settings expect alt-svc`.split(/\s+/),
);

export function endToEnd(headers: IncomingHttpHeaders | Headers, dropped = HOP_BY_HOP): Headers {
  const connection = headerText(headers.connection).toLowerCase();
  const named = connection === '' || connection === 'keep-alive' ? undefined : connection.split(/\s*,\s*/);
  const kept: Headers = {};
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined && !dropped.has(name) && !named?.includes(name)) kept[name] = value;
  }
  return kept;
}
