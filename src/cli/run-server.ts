import { describeOrigin, isAppSpec, startupNotices } from '../origin/spec.js';
import type { Log } from '../padder/tally.js';
import { startServer, type RunningSite, type Server } from '../proxy/server.js';
import { createLogger } from './logger.js';
import type { Handover } from './relaunch.js';
import { tryLines } from './try-commands.js';

async function announceSite(site: RunningSite, server: Server): Promise<void> {
  const { options, scheduler, log } = site;
  if (options.name !== undefined) log.info(`Serving ${describeOrigin(options.spec)} for ${options.hosts.join(', ')}.`);
  for (const notice of startupNotices(options.spec)) log.warn(notice);
  if (!scheduler.ready)
    log.info('Reading the sizes of the objects. Until that is done, sizes are rounded up to fixed steps.');
  await scheduler.whenReady();
  if (scheduler.status().version === 0) {
    log.info(
      'No objects are known yet, so sizes are rounded up to fixed steps, and it is not known how much that hides. ' +
        (isAppSpec(options.spec)
          ? 'Add --crawl or --catalog FILE, or wait until traffic has shown the objects.'
          : 'Check that --origin names the right place.'),
    );
  }
  for (const line of await tryLines(site, server)) log.info(line);
}

function announce(server: Server, log: Log, recordBlock: number | undefined): void {
  const { url, adminUrl, httpUrl, sites } = server;
  const served = sites.length === 1 ? describeOrigin(sites[0].options.spec) : `${sites.length} sites`;
  if (httpUrl) log.info({ httpUrl }, `Redirecting ${httpUrl} to HTTPS.`);
  log.info({ url, adminUrl }, `Serving ${served} at ${url}, with the admin page at ${adminUrl}`);
  if (recordBlock)
    log.info(`Padding goes inside TLS 1.3, in steps of ${recordBlock} bytes, so clients get your exact bytes.`);
  for (const site of sites) void announceSite(site, server);
}

/** Serves until a signal comes. `unpadded` says why TLS records are not padded, where they should have been. */
export async function runServer(
  { config, warnings, mistakes }: Handover,
  recordBlock: number | undefined,
  unpadded?: string,
): Promise<void> {
  const log = createLogger(config);
  for (const message of [...warnings, ...mistakes]) log.warn(message);
  const server = await startServer(config, log, { recordBlock, warning: unpadded });

  let stopping = false;
  const stop = (signal: string): void => {
    if (stopping) return;
    stopping = true;
    log.info(`${signal}: finishing open requests.`);
    void server.stop().then(() => process.exit());
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  const certificates = server.sites.flatMap(({ certificate }) => certificate ?? []);
  if (certificates.length > 0) process.on('SIGHUP', () => certificates.forEach((certificate) => certificate.reload()));
  announce(server, log, recordBlock);
}
