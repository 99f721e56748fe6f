import type { Server as TlsServer } from 'node:tls';
import type { TrafficSource } from '../admin/status.js';
import type { ServeConfig } from '../config/options.js';
import { endsTls } from '../config/sites.js';
import type { Log } from '../padder/tally.js';
import type { SchemeMirror } from '../scheduler/mirror.js';
import { BufferPool } from '../wire/buffer-pool.js';
import type { KeyPair } from './certificates/key-pair.js';
import { drainer } from './drain.js';
import { tuneCollector } from './gc.js';
import { listen } from './listen.js';
import { buildListener } from './listener.js';
import { cacheMemoryOf, openStack } from './origin-stack.js';
import { expectProxyHeaders } from './proxy-protocol.js';
import { SiteRouter } from './sites/router.js';
import { SiteHandler } from './sites/site-handler.js';
import { logOfSite, type SiteOptions } from './sites/site-options.js';

/** Plain data, so that a worker process can be sent it. */
export interface ServingOptions {
  readonly config: ServeConfig;
  readonly sites: readonly SiteOptions[];
}

/** What answers on the clients' port: this process, or its workers. Sites are known by their index. */
export interface Serving<Site extends TrafficSource = TrafficSource> {
  readonly url: string;
  readonly sites: readonly Site[];
  /** Connections that are open keep the old one. */
  useCertificate(site: number, pair: KeyPair): void;
  /** Drains first. */
  stop(): Promise<void>;
}

export async function serveHere(
  { config, sites: options }: ServingOptions,
  schemes: readonly SchemeMirror[],
  log: Log,
): Promise<Serving<SiteHandler>> {
  // All sites draw on one limit for buffered bodies, and one for caches.
  const pool = new BufferPool(options[0].padding.maxBuffer, config.maxBodyBuffer);
  const memory = cacheMemoryOf(config, options);
  const sites = await Promise.all(
    options.map(async (site, index) => {
      const siteLog = logOfSite(log, site.name);
      return new SiteHandler(site, await openStack(site, memory, siteLog), schemes[index], pool, siteLog);
    }),
  );
  const router = new SiteRouter(sites);
  const secure = endsTls(options[0].config);
  const app = buildListener(router, secure ? (config.http2 ? 'tls-with-http2' : 'tls') : 'plain', log);
  if (config.proxyProtocol) expectProxyHeaders(app.server, log);
  const openResponses = (): number => sites.reduce((sum, { padder }) => sum + padder.openResponses, 0);
  const drain = drainer(app.server, openResponses, secure);
  const port = await listen(app, 'port', config.host, config.port, secure);
  tuneCollector(openResponses);
  return {
    url: port.url,
    sites,
    useCertificate(site, pair) {
      const before = router.fallbackPair;
      router.useCertificate(site, pair);
      const after = router.fallbackPair;
      if (after !== before) (app.server as unknown as TlsServer).setSecureContext(after ?? {});
    },
    async stop() {
      port.stopAccepting();
      for (const { padder } of sites) padder.stopKeepingConnections();
      await drain(config.drainTimeout);
      await app.close();
      for (const { origin } of sites) await origin.close?.();
    },
  };
}
