import { isIP } from 'node:net';

/** The one server that is contacted, and how. */
export interface BrowsedSite {
  readonly url: URL;
  /** Accepts any certificate. */
  readonly insecure?: boolean;
  /** The authority that signed the server's certificate. */
  readonly ca?: Buffer | string;
  /** Sent with every request. Names are in lower case. */
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  /** The name for TLS, which an IP address does not have. */
  readonly servername?: string;
}

export function endpointOf({ hostname, port, protocol }: URL): Endpoint {
  const host = hostname.replace(/^\[|\]$/g, '');
  return { host, port: Number(port || (protocol === 'https:' ? 443 : 80)), servername: isIP(host) ? undefined : host };
}
