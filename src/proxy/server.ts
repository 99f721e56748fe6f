import type { FastifyInstance } from 'fastify';
import { buildAdmin } from '../admin/admin.js';
import { originOptionsOf } from '../config/groups/origin.js';
import { schedulerOptionsOf } from '../config/groups/scheduler.js';
import type { ServeConfig } from '../config/options.js';
import type { Log } from '../padder/tally.js';
import { announceSchemes } from '../report/announce.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { acmeAccountOf } from './certificates/open.js';
import { buildHttpPort } from './http-port.js';
import { listen } from './listen.js';
import { expectProxyHeaders } from './proxy-protocol.js';
import { serveHere, type Serving, type ServingOptions } from './serving.js';
import { adminSiteOf, validityWarningOf } from './sites/admin-site.js';
import { HostTable } from './sites/hosts.js';
import { prepareSites, rethrowFor, type PreparedSite } from './sites/site-options.js';
import { defaultStateDir } from './sites/state.js';

/** Where an ACME authority sends its challenges. */
const ACME_HTTP_PORT = 80;
/** How often the log repeats that a certificate is about to expire. */
const EXPIRY_REMINDER_MS = 6 * 3600e3;

export interface RunningSite extends PreparedSite {
  readonly scheduler: Scheduler;
}

export interface Server {
  readonly url: string;
  readonly adminUrl: string;
  readonly httpUrl: string | undefined;
  readonly sites: readonly RunningSite[];
  stop(): Promise<void>;
}

/** What became of the wish to pad TLS records. */
export interface RecordPadding {
  readonly recordBlock: number | undefined;
  readonly warning: string | undefined;
}

function schedulerOf({ options: { name, config, spec, padding }, certificate, log }: PreparedSite): Scheduler {
  const stateDir = config.stateDir ?? (config.redis === undefined ? defaultStateDir(spec, name, log) : undefined);
  return new Scheduler({
    ...schedulerOptionsOf({ ...config, stateDir }),
    site: name,
    origin: spec,
    originOptions: originOptionsOf(config),
    wire: { headLength: padding.headLength, tls: certificate !== undefined, recordBlock: padding.recordBlock },
    log,
  });
}

async function startServing(config: ServeConfig, sites: readonly RunningSite[], log: Log): Promise<Serving> {
  const options: ServingOptions = { config, sites: sites.map((site) => site.options) };
  const schedulers = sites.map(({ scheduler }) => scheduler);
  if (config.workers === 1) return serveHere(options, schedulers, log);
  return (await import('./workers/pool.js')).WorkerPool.start(options, schedulers, log);
}

function httpPortOf(config: ServeConfig, sites: readonly RunningSite[], url: string, log: Log): FastifyInstance {
  const hosts = new HostTable(sites.map(({ options }) => options.hosts));
  const httpsPort = config.redirectPort ?? Number(new URL(url).port || 443);
  const app = buildHttpPort(hosts, httpsPort, acmeAccountOf(config)?.folder);
  if (config.proxyProtocol) expectProxyHeaders(app.server, log);
  return app;
}

function watchCertificate(site: RunningSite, index: number, serving: Serving): void {
  function remind(): void {
    const warning = validityWarningOf(site);
    if (warning) site.log.warn(warning);
  }
  remind();
  setInterval(remind, EXPIRY_REMINDER_MS).unref();
  site.certificate?.watch((pair) => {
    serving.useCertificate(index, pair);
    setImmediate(remind);
  });
}

/** The proxy: the clients' ports, a scheduler for each site, and the admin port. It pads to the grid until a scheme is solved. */
export async function startServer(config: ServeConfig, log: Log, records: RecordPadding): Promise<Server> {
  const prepared = await prepareSites(config, records.recordBlock, log);
  const sites = prepared.map((site) => ({ ...site, scheduler: schedulerOf(site) }));
  for (const site of sites) announceSchemes(site.scheduler, site.log);
  if (records.warning) log.warn(records.warning);

  let serving: Serving | undefined;
  let admin: ReturnType<typeof buildAdmin> | undefined;
  let plain: FastifyInstance | undefined;
  async function stop(): Promise<void> {
    admin?.markDraining();
    for (const { certificate } of sites) certificate?.close();
    await Promise.all([serving?.stop(), plain?.close()]);
    await Promise.all([...sites.map(({ scheduler }) => scheduler.stop()), admin?.app.close()]);
  }

  try {
    await Promise.all(sites.map(({ scheduler, options }) => scheduler.start().catch(rethrowFor(options.name))));
    const { url, sites: sent } = (serving = await startServing(config, sites, log));

    const httpPort = config.httpPort ?? (config.acmeEmail === undefined ? undefined : ACME_HTTP_PORT);
    if (httpPort !== undefined) plain = httpPortOf(config, sites, url, log);
    const httpUrl = plain && (await listen(plain, 'http-port', config.host, httpPort!)).url;

    const host = config.adminHost ?? config.host;
    const warnings = records.warning ? [records.warning] : [];
    const shown = sites.map((site, index) => adminSiteOf(site, sent[index], warnings));
    admin = buildAdmin({ sites: shown, host, token: config.adminToken, log });
    const { url: adminUrl } = await listen(admin.app, 'admin-port', host, config.adminPort);

    // Last, since an authority's challenge needs the HTTP port.
    for (const [index, site] of sites.entries()) watchCertificate(site, index, serving);
    return { url, adminUrl, httpUrl, sites, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
