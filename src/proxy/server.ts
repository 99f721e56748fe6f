import { createHash } from 'node:crypto';
import { accessSync, constants, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { buildAdmin } from '../admin/admin.js';
import type { TrafficSource } from '../admin/status.js';
import { originOptionsOf, originSpecOf } from '../config/groups/origin.js';
import { schedulerOptionsOf } from '../config/groups/scheduler.js';
import { paddingOptionsOf } from '../config/groups/wire.js';
import type { ServeConfig } from '../config/options.js';
import { badConfig } from '../config/validate.js';
import { messageOf } from '../errors.js';
import { openOrigin } from '../origin/open.js';
import { describeOrigin, originIdentity, type OriginSpec } from '../origin/spec.js';
import type { Log } from '../padder/tally.js';
import { announceSchemes } from '../report/announce.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { CertificateFiles, readKeyPair } from './certificate.js';
import { listen } from './listen.js';
import { serveHere, type Serving, type ServingOptions } from './serving.js';

export interface Server {
  readonly url: string;
  readonly adminUrl: string;
  readonly origin: OriginSpec;
  readonly scheduler: Scheduler;
  /** Set where we end TLS. */
  readonly reloadCertificate?: () => void;
  stop(): Promise<void>;
}

/** What became of the wish to pad TLS records. */
export interface RecordPadding {
  readonly recordBlock: number | undefined;
  readonly warning: string | undefined;
}

/** One folder for each origin, outside any folder that is served. */
function defaultStateDir(origin: OriginSpec, log: Log): string | undefined {
  const name = createHash('sha256').update(originIdentity(origin)).digest('hex').slice(0, 16);
  try {
    const folder = join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'sizeveil', name);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    return folder;
  } catch (error) {
    log.warn(`The scheme will not outlive this process: ${messageOf(error)}. Set --state-dir.`);
    return undefined;
  }
}

/** Checks all that can be checked before anything starts. */
async function servingOptionsOf(config: ServeConfig, recordBlock: number | undefined): Promise<ServingOptions> {
  const spec = originSpecOf(config);
  if (config.crawl && spec.kind !== 'http')
    throw badConfig('--crawl is for an HTTP origin: a folder or a bucket is listed without it');
  const pair = readKeyPair(config);
  const origin = await openOrigin(spec, originOptionsOf(config));
  await origin.close?.();
  const padding = paddingOptionsOf(config, origin.longestHeaders);
  // The cap is for the whole server, but a worker needs room for one body.
  const maxBuffer = Math.max(padding.maxBodyBuffer, Math.floor(padding.maxBuffer / config.workers));
  return { config, spec, pair, padding: { ...padding, maxBuffer, recordBlock, addedHeaders: config.responseHeader } };
}

async function startServing(options: ServingOptions, scheduler: Scheduler, log: Log): Promise<Serving> {
  const { workers } = options.config;
  if (workers === 1) return serveHere(options, scheduler, log);
  return (await import('./workers/pool.js')).WorkerPool.start(workers, options, scheduler, log);
}

/** The proxy: the clients' port, a scheduler and the admin port. It serves on the grid until a scheme is solved. */
export async function startServer(config: ServeConfig, log: Log, records: RecordPadding): Promise<Server> {
  const options = await servingOptionsOf(config, records.recordBlock);
  const { spec, pair, padding } = options;
  const stateDir = config.stateDir ?? (config.redis === undefined ? defaultStateDir(spec, log) : undefined);
  const originOptions = { cacheControl: config.cacheControl, responseHeaders: config.responseHeader };
  const wire = { headLength: padding.headLength, tls: pair !== undefined, recordBlock: records.recordBlock };
  const scheduler = new Scheduler({
    ...schedulerOptionsOf({ ...config, stateDir }),
    origin: spec,
    originOptions,
    wire,
    log,
  });
  announceSchemes(scheduler, log);
  if (records.warning) log.warn(records.warning);

  await scheduler.start();
  const serving = await startServing(options, scheduler, log).catch(async (error: unknown) => {
    await scheduler.stop();
    throw error;
  });
  const certificate =
    pair && new CertificateFiles([config.tlsCert!, config.tlsKey!], pair, (pair) => serving.useCertificate(pair), log);
  const sent: TrafficSource = {
    get traffic() {
      return serving.traffic;
    },
    get warnings() {
      return [records.warning ?? [], certificate?.warning ?? [], serving.warnings].flat();
    },
    refresh: async () => serving.refresh?.(),
  };
  const host = config.adminHost ?? config.host;
  const admin = buildAdmin({
    scheduler,
    padder: sent,
    origin: describeOrigin(spec),
    host,
    token: config.adminToken,
    log,
  });

  async function stop(): Promise<void> {
    admin.markDraining();
    certificate?.close();
    await serving.stop();
    await Promise.all([scheduler.stop(), admin.app.close()]);
  }

  try {
    const adminUrl = await listen(admin.app, 'admin-port', host, config.adminPort);
    return {
      url: serving.url,
      adminUrl,
      origin: spec,
      scheduler,
      reloadCertificate: certificate && (() => certificate.reload()),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
