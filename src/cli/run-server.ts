import type { Logger } from 'pino';
import { encodePath } from '../catalog/key.js';
import { listObjects } from '../origin/list.js';
import { describeOrigin } from '../origin/spec.js';
import { startServer, type Server } from '../proxy/server.js';
import { createLogger } from './logger.js';
import type { Handover } from './relaunch.js';

async function samplePath({ origin }: Server): Promise<string> {
  if (origin.kind === 'folder')
    for await (const { key } of listObjects(origin, { compress: false })) return encodePath(key);
  return '/';
}

async function announce(server: Server, log: Logger, recordBlock: number | undefined): Promise<void> {
  const { url, adminUrl, origin, scheduler } = server;
  log.info({ url, adminUrl }, `Serving ${describeOrigin(origin)} at ${url}, with the admin page at ${adminUrl}`);
  if (recordBlock)
    log.info(`TLS 1.3 clients are padded inside TLS: a record measured here was filled to ${recordBlock} bytes.`);
  if (!scheduler.ready)
    log.info('Reading sizes. Until the first scheme is solved, responses are padded to a fixed grid.');
  await scheduler.whenReady();
  if (scheduler.status().version === 0) {
    log.info('No sizes are known yet, so responses are padded to a fixed grid, and what they leak is not known.');
  }
  const path = await samplePath(server).catch(() => '/');
  // curl cannot see padding that TLS has already dropped.
  if (recordBlock)
    log.info(`Try: curl -sSI ${url}${path}, and measure what an observer sees with: sizeveil audit ${url}`);
  else log.info(`Try: curl --compressed -sS -o /dev/null -w '%{size_download} bytes on the wire\\n' ${url}${path}`);
}

/** Serves until a signal comes. `unpadded` says why TLS records are not padded, where they should have been. */
export async function runServer(
  { config, warnings }: Handover,
  recordBlock: number | undefined,
  unpadded?: string,
): Promise<void> {
  const log = createLogger(config);
  for (const message of warnings) log.warn(message);
  const server = await startServer(config, log, { recordBlock, warning: unpadded });

  let stopping = false;
  const stop = (signal: string): void => {
    if (stopping) return;
    stopping = true;
    log.info(`${signal}: finishing open requests.`);
    void server.stop().then(() => process.exit());
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  if (server.reloadCertificate) process.on('SIGHUP', server.reloadCertificate);
  void announce(server, log, recordBlock);
}
