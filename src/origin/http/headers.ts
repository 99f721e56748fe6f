import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import { headerText, type Headers } from '../../wire/heads/head.js';
import { localLocation } from '../target.js';

/** These describe one connection, and so are not passed on (RFC 9110, section 7.6.1). */
const HOP_BY_HOP = new Set(
  `connection keep-alive proxy-connection proxy-authenticate proxy-authorization te trailer transfer-encoding upgrade
  http2-settings expect`.split(/\s+/),
);

/** The origin is asked by its own name. */
const NOT_FOR_ORIGIN = new Set([...HOP_BY_HOP, 'host', ':authority', ':method', ':path', ':protocol', ':scheme']);

function endToEnd(headers: IncomingHttpHeaders | Headers, dropped = HOP_BY_HOP): Headers {
  const connection = headerText(headers.connection).toLowerCase();
  const named = connection === '' || connection === 'keep-alive' ? undefined : connection.split(/\s*,\s*/);
  const kept: Headers = {};
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined && !dropped.has(name) && !named?.includes(name)) kept[name] = value;
  }
  return kept;
}

/** A front's own X-Forwarded-Proto and -Host are kept, since it saw the client and we did not. */
export function headersForOrigin(request: IncomingMessage): Headers {
  const forwarded = endToEnd(request.headers, NOT_FOR_ORIGIN);
  const { socket } = request;
  const chain = headerText(forwarded['x-forwarded-for']);
  const host = request.headers.host ?? request.headers[':authority'];
  if (socket.remoteAddress)
    forwarded['x-forwarded-for'] = chain ? `${chain}, ${socket.remoteAddress}` : socket.remoteAddress;
  if (host) forwarded['x-forwarded-host'] ??= host;
  forwarded['x-forwarded-proto'] ??= socket instanceof TLSSocket ? 'https' : 'http';
  return forwarded;
}

/** A redirect to the origin itself becomes one to the proxy, which hides the origin's address and prefix. */
export function headersForClient(headers: Headers, origin: string, prefix: string): Headers {
  const kept = endToEnd(headers);
  const { location } = kept;
  if (typeof location !== 'string') return kept;
  const base = [origin + prefix, prefix, origin].find(
    (start) => start !== '' && location.startsWith(start) && /^(?:[/?#]|$)/.test(location.slice(start.length)),
  );
  if (base !== undefined) kept.location = localLocation(location.slice(base.length).replace(/^\/?/, '/'));
  return kept;
}
