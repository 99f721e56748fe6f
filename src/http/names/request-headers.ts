import type { IncomingHttpHeaders } from 'node:http';
import { headerText, type Headers } from '../headers.js';
import { referenceForOrigin, refererForOrigin, type Names } from './addresses.js';
import { endToEnd, HOP_BY_HOP } from '../hop-by-hop.js';

/** How an HTTP origin is asked. */
export interface Upstream {
  /** With no path. */
  readonly origin: URL;
  readonly prefix: string;
  readonly preserveHost?: boolean;
  readonly behindFront?: boolean;
}

/** In these a proxy passes on the host and scheme that the client used. */
const SITE_CLAIMS = `x-forwarded-host x-forwarded-proto x-forwarded-port x-forwarded-prefix x-forwarded-protocol
  x-forwarded-scheme x-forwarded-server x-forwarded-ssl x-scheme x-url-scheme front-end-https`.split(/\s+/);
/** Only a proxy may set these. At the edge there is none, so they are forged. */
const CLAIMS = [...SITE_CLAIMS, 'forwarded', 'x-forwarded-for', 'x-real-ip'];
const NOT_FOR_ORIGIN = new Set([...HOP_BY_HOP, ':authority', ':method', ':path', ':protocol', ':scheme']);
/** CGI, WSGI and PHP treat an underscore in a header's name as a hyphen. */
const NOT_FROM_CLIENTS = new Set([...NOT_FOR_ORIGIN, ...CLAIMS, ...CLAIMS.map((name) => name.replaceAll('-', '_'))]);

const firstOf = (list: IncomingHttpHeaders[string]): string => headerText(list).split(',', 1)[0].trim();

/** All that a request claims of the site's name, in one text. It is empty where there is no claim. */
export function siteClaimsOf(headers: IncomingHttpHeaders): string {
  let claims = headers.forwarded?.match(/\b(?:host|proto)=[^;,]*/gi)?.join() ?? '';
  for (const name of SITE_CLAIMS) if (headers[name] !== undefined) claims += `\n${name} ${headerText(headers[name])}`;
  return claims;
}

export function upstreamOf(url: string, { preserveHost, behindFront }: Omit<Upstream, 'origin' | 'prefix'>): Upstream {
  const { origin, pathname } = new URL(url);
  return { origin: new URL(origin), prefix: pathname.replace(/\/$/, ''), preserveHost, behindFront };
}

/** `url` is the request's path and query below `mount`, and `secure` says whether it came over TLS. */
export function namesOf(
  upstream: Upstream,
  headers: IncomingHttpHeaders,
  url: string,
  secure: boolean,
  mount = '',
): Names {
  const { origin, prefix, preserveHost, behindFront } = upstream;
  const received = (headers[':authority'] as string | undefined) ?? headers.host;
  const claimed = behindFront ? firstOf(headers['x-forwarded-proto']).toLowerCase() : '';
  return {
    origin,
    prefix,
    mount,
    sentHost: (preserveHost && received) || origin.host,
    scheme: claimed === 'https' || claimed === 'http' ? claimed : secure ? 'https' : 'http',
    host: (behindFront && firstOf(headers['x-forwarded-host'])) || received,
    url,
  };
}

/** Whether WebDAV's COPY or MOVE would write above the prefix, where no path of a client's reaches. */
export function leavesPrefix(method: string, { destination }: IncomingHttpHeaders, names: Names): boolean {
  if (names.prefix + names.mount === '' || destination === undefined || (method !== 'COPY' && method !== 'MOVE'))
    return false;
  return referenceForOrigin(headerText(destination), names) === undefined;
}

function translate(headers: Headers, names: Names): void {
  const inward = (reference: string): string => referenceForOrigin(reference, names) ?? reference;
  const { destination, referer, if: locks, 'content-location': location, 'upload-concat': parts } = headers;
  if (destination) headers.destination = inward(headerText(destination));
  if (location) headers['content-location'] = inward(headerText(location));
  if (referer && names.prefix !== names.mount) headers.referer = refererForOrigin(headerText(referer), names);
  // WebDAV names the locked object outside the brackets, and its tokens inside them.
  if (locks) {
    headers.if = headerText(locks).replace(/\([^()]*\)|<([^<>]*)>/g, (all, tag?: string) =>
      tag ? `<${inward(tag)}>` : all,
    );
  }
  // tus joins the uploads that this lists.
  if (parts) headers['upload-concat'] = headerText(parts).replace(/(?<=[; ])[^; ]+/g, inward);
}

/** `address` is that of the peer, where there is one. */
export function headersForOrigin(
  asked: IncomingHttpHeaders,
  { behindFront }: Upstream,
  names: Names,
  address: string | undefined,
): Headers {
  const headers = endToEnd(asked, behindFront ? NOT_FOR_ORIGIN : NOT_FROM_CLIENTS);
  headers.host = names.sentHost;
  const chain = headerText(headers['x-forwarded-for']);
  if (address) headers['x-forwarded-for'] = chain ? `${chain}, ${address}` : address;
  if (names.host) headers['x-forwarded-host'] ??= names.host;
  headers['x-forwarded-proto'] ??= names.scheme;
  translate(headers, names);
  return headers;
}
