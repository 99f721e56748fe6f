import type { IncomingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import type { SecureContext, TLSSocket } from 'node:tls';
import { hostOf } from '../../http/headers.js';
import { SiteCertificates } from '../certificates/sni.js';
import { hostNameOf, HostTable } from './hosts.js';
import type { SiteHandler } from './site-handler.js';

/** Chooses the site for a TLS handshake, and for each request. */
export class SiteRouter {
  readonly certificates = new SiteCertificates();
  readonly #hosts: HostTable;

  constructor(readonly sites: readonly SiteHandler[]) {
    this.#hosts = new HostTable(sites.map(({ options }) => options.hosts));
    for (const [index, { options }] of sites.entries()) if (options.pair) this.certificates.set(index, options.pair);
  }

  /** An unknown name gets the first site's certificate, so that its request can be answered with 421. */
  secureContextFor(serverName: string): SecureContext | undefined {
    return this.certificates.contextOf(this.#hosts.find(serverName) ?? 0);
  }

  /** Undefined for a host that no site has, or one for which this connection's certificate is not valid. */
  siteOf(headers: IncomingHttpHeaders, socket: Socket): SiteHandler | undefined {
    if (this.#hosts.takesAny) return this.sites[0];
    const host = hostOf(headers);
    const site = this.#hosts.find(host);
    if (site === undefined) return undefined;
    const greeted = this.#greetedSite(socket) ?? site;
    // Browsers reuse a connection for every name in its certificate.
    return greeted === site || this.certificates.isValidFor(greeted, hostNameOf(host)) ? this.sites[site] : undefined;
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
