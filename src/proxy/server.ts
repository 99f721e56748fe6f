import type { FastifyInstance } from 'fastify';
import { createHash } from 'node:crypto';
import { accessSync, constants, mkdirSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import type { ServeConfig } from '../config/options.js';
import { originOptionsOf, originSpecOf } from '../config/groups/origin.js';
import { schedulerOptionsOf } from '../config/groups/scheduler.js';
import { paddingOptionsOf } from '../config/groups/wire.js';
import { badConfig, readFlagFile } from '../config/validate.js';
import { messageOf } from '../errors.js';
import { openOrigin } from '../origin/open.js';
import { describeOrigin, type OriginSpec } from '../origin/spec.js';
import { Scheduler } from '../scheduler/scheduler.js';
import { buildAdmin } from '../admin/admin.js';
import { buildFront, type Tls } from './front.js';
import { Padder } from '../padder/padder.js';
import type { Log } from '../padder/tally.js';
import { announceSchemes } from '../report/announce.js';

export interface Server {
  readonly url: string;
  readonly adminUrl: string;
  readonly origin: OriginSpec;
  readonly scheduler: Scheduler;
  readonly padder: Padder;
  stop(): Promise<void>;
}

function tlsOf({ tlsCert, tlsKey, http2 }: ServeConfig): Tls | undefined {
  if (tlsCert === undefined && tlsKey === undefined) {
    if (http2)
      throw badConfig('--http2 needs --tls-cert and --tls-key: without TLS, clients cannot fall back to HTTP/1.1');
    return undefined;
  }
  if (tlsCert === undefined || tlsKey === undefined) throw badConfig('--tls-cert and --tls-key go together');
  const pair = { cert: readFlagFile('tls-cert', tlsCert), key: readFlagFile('tls-key', tlsKey) };
  try {
    createSecureContext(pair);
  } catch (error) {
    throw badConfig(`--tls-cert and --tls-key are not a PEM certificate and its key: ${messageOf(error)}`);
  }
  return { ...pair, http2 };
}

/** One folder for each origin, outside any folder that is served. */
function defaultStateDir(origin: OriginSpec, log: Log): string | undefined {
  const name = createHash('sha256').update(JSON.stringify(origin)).digest('hex').slice(0, 16);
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

async function listen(app: FastifyInstance, flag: string, host: string, port: number, secure = false): Promise<string> {
  try {
    await app.listen({ host, port });
  } catch (error) {
    throw badConfig(`--${flag} ${port} on ${host}: ${messageOf(error)}`);
  }
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  return `${secure ? 'https' : 'http'}://${name}:${(app.server.address() as AddressInfo).port}`;
}

/** The proxy: the padder, an origin, a scheduler and the admin port. It serves on the grid until a scheme is solved. */
export async function startServer(config: ServeConfig, log: Log): Promise<Server> {
  const spec = originSpecOf(config);
  const tls = tlsOf(config);
  const padding = paddingOptionsOf(config);
  const origin = await openOrigin(spec, originOptionsOf(config));
  const stateDir = config.stateDir ?? (config.redis === undefined ? defaultStateDir(spec, log) : undefined);
  const scheduler = new Scheduler({ ...schedulerOptionsOf({ ...config, stateDir }), origin: spec, log });
  const padder = new Padder(padding, scheduler, log, true);
  const front = buildFront(origin, padder, tls);
  const adminHost = config.adminHost ?? config.host;
  const admin = buildAdmin({
    scheduler,
    padder,
    origin: describeOrigin(spec),
    host: adminHost,
    token: config.adminToken,
    log,
  });
  announceSchemes(scheduler, log);

  async function stop(): Promise<void> {
    admin.markDraining();
    await front.drain(config.drainTimeout);
    await Promise.all([scheduler.stop(), origin.close?.(), admin.app.close()]);
  }

  try {
    await scheduler.start();
    const url = await listen(front.app, 'port', config.host, config.port, tls !== undefined);
    const adminUrl = await listen(admin.app, 'admin-port', adminHost, config.adminPort);
    return { url, adminUrl, origin: spec, scheduler, padder, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
