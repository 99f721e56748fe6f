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

/** All sites draw on one limit for buffered bodies, and one for caches. */
async function openSites(
  { config, sites }: ServingOptions,
  schemes: readonly SchemeMirror[],
  log: Log,
): Promise<SiteHandler[]> {
  const pool = new BufferPool(sites[0].padding.maxBuffer, config.maxBodyBuffer);
  const memory = cacheMemoryOf({ ...config, cache: config.cache ?? largestCacheOf(sites) });
  return Promise.all(
    sites.map(async (site, index) => {
      const siteLog = logOfSite(log, site.name);
      const stack = await openStack(site.spec, site.config, { memory, hold: site.padding.hold, log: siteLog });
      return new SiteHandler(site, stack, schemes[index], pool, siteLog);
    }),
  );
}

const largestCacheOf = (sites: readonly SiteOptions[]): number | undefined =>
  Math.max(...sites.map(({ config }) => config.cache ?? 0)) || undefined;

export async function serveHere(
  options: ServingOptions,
  schemes: readonly SchemeMirror[],
  log: Log,
): Promise<Serving<SiteHandler>> {
  const { config } = options;
  const sites = await openSites(options, schemes, log);
  const router = new SiteRouter(sites);
  const secure = endsTls(options.sites[0].config);
  const app = buildListener(router, secure ? (config.http2 ? 'tls-with-http2' : 'tls') : 'plain', log);
  if (config.proxyProtocol) expectProxyHeaders(app.server, (message) => log.warn(message));
  const responses = {
    count: () => sites.reduce((sum, { padder }) => sum + padder.openResponses, 0),
    stopKeepingConnections: () => sites.forEach(({ padder }) => padder.stopKeepingConnections()),
  };
  const drain = drainer(app.server, responses, secure);
  const port = await listen(app, 'port', config.host, config.port, secure);
  tuneCollector(responses.count);
  return {
    url: port.url,
    sites,
    useCertificate(site, pair) {
      const { certificates } = router;
      const before = certificates.fallback;
      certificates.set(site, pair);
      if (certificates.fallback !== before)
        (app.server as unknown as TlsServer).setSecureContext(certificates.fallback ?? {});
    },
    async stop() {
      port.stopAccepting();
      await drain(config.drainTimeout);
      await app.close();
      for (const { origin } of sites) await origin.close?.();
    },
  };
}
