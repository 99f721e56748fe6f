import { X509Certificate } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import { hostOf } from '../../http/headers.js';
import { isValidFor, type KeyPair } from '../certificates/key-pair.js';
import { hostNameOf, HostTable } from './hosts.js';
import type { SiteHandler } from './site-handler.js';

/** Chooses the site for a TLS handshake, and for each request. */
export class SiteRouter {
  /** The certificates in use, by the index of their site. */
  readonly #identities = new Map<number, { pair: KeyPair; context: SecureContext; certificate: X509Certificate }>();
  readonly #hosts: HostTable;

  constructor(readonly sites: readonly SiteHandler[]) {
    this.#hosts = new HostTable(sites.map(({ options }) => options.hosts));
    for (const [index, { options }] of sites.entries()) if (options.pair) this.useCertificate(index, options.pair);
  }

  useCertificate(site: number, pair: KeyPair): void {
    const certificate = new X509Certificate(pair.cert);
    this.#identities.set(site, { pair, context: createSecureContext(pair), certificate });
  }

  /**
   * The first site's, for a client that sends no name. OpenSSL keeps this one beside a site's own if their key types
   * differ, and may then prefer it. So with mixed types there is none.
   */
  get fallbackPair(): KeyPair | undefined {
    const types = new Set([...this.#identities.values()].map((each) => each.certificate.publicKey.asymmetricKeyType));
    return types.size === 1 ? this.#identities.get(0)?.pair : undefined;
  }

  /** An unknown name gets the first site's certificate, so that its request can be answered with 421. */
  secureContextFor(serverName: string): SecureContext | undefined {
    return this.#identities.get(this.#hosts.find(serverName) ?? 0)?.context;
  }

  /** Undefined for a host that no site has, or one for which this connection's certificate is not valid. */
  siteOf(headers: IncomingHttpHeaders, socket: Socket): SiteHandler | undefined {
    if (this.#hosts.takesAny) return this.sites[0];
    const host = hostOf(headers);
    const site = this.#hosts.find(host);
    if (site === undefined) return undefined;
    const greeted = this.#greetedSite(socket) ?? site;
    if (greeted === site) return this.sites[site];
    // Browsers reuse a connection for every name in its certificate.
    const certificate = this.#identities.get(greeted)?.certificate;
    return certificate && isValidFor(certificate, hostNameOf(host)) ? this.sites[site] : undefined;
  }

  /** The site that answers for a request that has none. */
  siteOfConnection(socket: Socket): SiteHandler {
    return this.sites[this.#greetedSite(socket) ?? 0];
  }

  #greetedSite(socket: Socket): number | undefined {
    const { servername } = socket as TLSSocket;
    return servername ? this.#hosts.find(servername) : undefined;
  }
}
