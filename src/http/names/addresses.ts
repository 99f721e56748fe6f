import { decodePath, escapesRoot, localLocation } from '../target.js';

/** One site under its two names, as one request sees it. */
export interface Names {
  /** Where we connect, with no path. */
  readonly origin: URL;
  /** Empty, or with a leading slash and no trailing one. */
  readonly prefix: string;
  /** Where the prefix lies among the client's paths, in the same form. Only the plugin has one. */
  readonly mount: string;
  /** The Host that the origin is sent. */
  readonly sentHost: string;
  /** The scheme and host that the client used. */
  readonly scheme: string;
  readonly host: string | undefined;
  /** The path and query that the client asked for, below the mount. */
  readonly url: string;
}

const ABSOLUTE = /^(?:(https?|wss?):)?\/\/([^/?#\\]+)(.*)$/is;
const LOOPBACK = new Set(['localhost', '127.0.0.1', '[::1]', '0.0.0.0', '[::]']);

interface Address {
  readonly secure: boolean;
  readonly hostname: string;
  /** Empty where it is the scheme's own. */
  readonly port: string;
}

function addressOf(scheme: string, host: string | undefined): Address | undefined {
  const url = URL.parse(`${scheme}://${host ?? ''}`);
  return url
    ? { secure: /^(?:https|wss)$/i.test(scheme), hostname: url.hostname.replace(/\.$/, ''), port: url.port }
    : undefined;
}

const portOf = ({ secure, port }: Address): string => port || (secure ? '443' : '80');

/** Apps take the scheme from one header and the host from another, so the schemes may differ. */
function isSame(one: Address, other: Address | undefined): boolean {
  return one.hostname === other?.hostname && (one.port === other.port || portOf(one) === portOf(other));
}

export const clientAddress = (names: Names): Address | undefined => addressOf(names.scheme, names.host);

function isOrigin(address: Address, { origin, sentHost }: Names): boolean {
  const scheme = origin.protocol.slice(0, -1);
  const [own, sent] = [addressOf(scheme, origin.host) as Address, addressOf(scheme, sentHost)];
  if (isSame(address, own) || isSame(address, sent)) return true;
  // Some servers put their own port after the Host that they were sent, or after another name for loopback.
  const alias = address.hostname === sent?.hostname || (LOOPBACK.has(address.hostname) && LOOPBACK.has(own.hostname));
  return alias && portOf(address) === portOf(own);
}

/** What follows the prefix, in any spelling, with a leading slash. Undefined for a path outside it. */
export function withoutPrefix(reference: string, prefix: string): string | undefined {
  let end = 0;
  for (const segment of prefix.split('/').slice(1)) {
    const written = /^\/[^/?#]*/.exec(reference.slice(end))?.[0];
    if (written === undefined || decodePath(written.slice(1)) !== decodePath(segment)) return undefined;
    end += written.length;
  }
  return reference.slice(end).replace(/^\/?/, '/');
}

/** One of the origin's paths as the client knows it. Undefined for a path outside the prefix. */
export function pathForClient(reference: string, { prefix, mount }: Names): string | undefined {
  const inner = withoutPrefix(reference, prefix);
  return inner && mount + inner;
}

/** A relative reference means the same on both sides, unless it climbs above the prefix and comes back by name. */
function climbingReference(reference: string, names: Names): string {
  const { prefix, mount, url } = names;
  const resolve = (base: string): string => new URL(reference, `http://site${base}`).href.slice('http://site'.length);
  const meant = pathForClient(resolve(prefix + url), names);
  return meant === undefined || meant === resolve(mount + url) ? reference : localLocation(meant);
}

/**
 * Translates a URL or path that the origin wrote. Unless it has to stay `absolute`, a URL of the origin's own becomes a
 * bare path, which is right for any host name that the client uses.
 */
export function referenceForClient(reference: string, names: Names, absolute = false): string {
  const samePaths = names.prefix === names.mount;
  const [, scheme = names.scheme, host, rest] = ABSOLUTE.exec(reference) ?? [];
  if (host === undefined) {
    if (samePaths) return reference;
    if (/^(?:\.\/)?\.\.\//.test(reference)) return climbingReference(reference, names);
    const path = reference.startsWith('/') ? pathForClient(reference, names) : undefined;
    return path === undefined ? reference : localLocation(path);
  }

  const [address, client] = [addressOf(scheme, host), clientAddress(names)];
  if (!address) return reference;
  // A bare scheme and host may be a web origin, which has no path.
  const path = rest === '' && absolute ? '' : (pathForClient(rest, names) ?? rest.replace(/^\/?/, '/'));
  const protocol = /^ws/i.test(scheme) ? 'ws' : 'http';
  const ours = (secure: boolean): string => `${protocol}${secure ? 's' : ''}://${names.host}${path}`;
  const secure = client?.secure === true;
  if (isSame(address, client)) {
    return (samePaths || path === rest) && address.secure >= secure ? reference : ours(address.secure || secure);
  }
  if (!isOrigin(address, names)) return reference;
  // An origin that redirects HTTP to HTTPS would otherwise cause a redirect loop.
  const insistsOnTls =
    address.secure && !secure && names.origin.protocol === 'http:' && path === names.mount + names.url;
  if (client && (absolute || insistsOnTls || protocol === 'ws')) return ours(secure || insistsOnTls);
  return localLocation(path || '/');
}

/** The path of a reference to this site as the client knows it. Undefined for any other. */
function pathOnSite(reference: string, names: Names): string | undefined {
  const [, scheme = names.scheme, host, rest] = ABSOLUTE.exec(reference) ?? [];
  if (host === undefined) return reference.startsWith('/') ? reference : undefined;
  const address = addressOf(scheme, host);
  return address && isSame(address, clientAddress(names)) ? rest.replace(/^\/?/, '/') : undefined;
}

/** An object that the client names, as the origin knows it. Undefined where it is not under the prefix. */
export function referenceForOrigin(reference: string, names: Names): string | undefined {
  const path = pathOnSite(reference, names);
  const inner = path && withoutPrefix(path, names.mount);
  if (!inner || escapesRoot(decodePath(inner.replace(/[?#].*/s, '')))) return undefined;
  return (path === reference ? '' : `${names.origin.protocol}//${names.sentHost}`) + names.prefix + inner;
}

/** Only the path is translated. Apps compare the host with Origin and X-Forwarded-Host, which keep the client's name. */
export function refererForOrigin(referer: string, names: Names): string {
  const path = pathOnSite(referer, names);
  const inner = path && referer.endsWith(path) && withoutPrefix(path, names.mount);
  return inner ? referer.slice(0, -path.length) + names.prefix + inner : referer;
}
