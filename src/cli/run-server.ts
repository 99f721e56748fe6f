import { encodePath } from '../catalog/key.js';
import { listObjects } from '../origin/list.js';
import { abilitiesOf, describeOrigin, isAppSpec, startupNotices, type OriginSpec } from '../origin/spec.js';
import type { Log } from '../padder/tally.js';
import { startServer, type RunningSite, type Server } from '../proxy/server.js';
import { createLogger } from './logger.js';
import type { Handover } from './relaunch.js';

async function samplePath(origin: OriginSpec): Promise<string> {
  if (!isAppSpec(origin) && abilitiesOf(origin).isLocal)
    for await (const { key } of listObjects(origin, { compress: false })) return encodePath(key);
  return '/';
}

async function announceSite({ options, names, scheduler, log }: RunningSite, listening: string): Promise<void> {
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
  const path = await samplePath(options.spec).catch(() => '/');
  const address = new URL(listening);
  const url = Object.assign(address, { hostname: names.find((name) => name[0] !== '*') ?? address.hostname }).origin;
  // curl cannot see padding that TLS has already dropped.
  if (options.padding.recordBlock)
    log.info(`Try: curl -sSI ${url}${path}, and measure what an observer sees with: sizeveil audit ${url}`);
  else log.info(`Try: curl --compressed -sS -o /dev/null -w '%{size_download} bytes on the wire\\n' ${url}${path}`);
}

function announce({ url, adminUrl, httpUrl, sites }: Server, log: Log, recordBlock: number | undefined): void {
  const served = sites.length === 1 ? describeOrigin(sites[0].options.spec) : `${sites.length} sites`;
  if (httpUrl) log.info({ httpUrl }, `Redirecting ${httpUrl} to HTTPS.`);
  log.info({ url, adminUrl }, `Serving ${served} at ${url}, with the admin page at ${adminUrl}`);
  if (recordBlock) log.info(`Padding goes inside TLS 1.3, in steps of ${recordBlock} bytes, so clients never see it.`);
  for (const site of sites) void announceSite(site, url);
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
