import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { readCatalog } from '../catalog/files/read-catalog.js';
import { readSequences } from '../catalog/files/read-sequences.js';
import { readTargets } from '../catalog/files/read-targets.js';
import { originOptionsOf } from '../config/groups/origin.js';
import type { ServeConfig } from '../config/options.js';
import { messageOf } from '../errors.js';
import { checkOrigin } from '../origin/open.js';
import { describeOrigin } from '../origin/spec.js';
import type { Log } from '../padder/tally.js';
import { readVisits } from '../visits/visits-file.js';
import { expiryWarningOf, faultOf, momentOf, validityOf } from './certificates/key-pair.js';
import { acmeAccountOf } from './certificates/open.js';
import { prepareSites, type PreparedSite } from './sites/site-options.js';

const MAX_ORIGIN_WAIT_MS = 10_000;
/** By option. Only their form is checked, since the origin is not listed. */
const FILE_READERS = {
  catalog: readCatalog,
  targets: (file: string) => readTargets(file, { keys: [] }, new Set()),
  sequences: readSequences,
  visits: readVisits,
};

function checkWritable(folder: string): void {
  let existing = resolve(folder);
  while (!existsSync(existing)) existing = dirname(existing);
  accessSync(`${existing}/`, constants.W_OK);
}

function checkCertificate({ certificate, names, log }: PreparedSite): void {
  const pair = certificate?.pair;
  if (!pair) return certificate && log.info(`A certificate for ${names.join(', ')} will be ordered at start-up.`);
  const fault = faultOf(pair, names);
  // A stored certificate that is wrong is replaced at start-up.
  if (fault) return certificate.renewsItself ? log.warn(fault) : log.error(fault);
  const warning = expiryWarningOf(pair);
  if (warning) log.warn(warning);
  else log.info(`The certificate is valid until ${momentOf(validityOf(pair).to)}.`);
}

async function checkSite(site: PreparedSite, acmeFolder: string | undefined): Promise<void> {
  const { spec, config } = site.options;
  const attempt = (what: string, work: () => unknown): Promise<unknown> =>
    Promise.resolve()
      .then(work)
      .catch((error: unknown) => site.log.error(`${what}: ${messageOf(error)}`));
  checkCertificate(site);
  await attempt(`The origin ${describeOrigin(spec)} fails`, async () => {
    await checkOrigin(spec, {
      ...originOptionsOf(config),
      timeoutMs: Math.min(config.originTimeout, MAX_ORIGIN_WAIT_MS),
    });
    site.log.info(`The origin ${describeOrigin(spec)} answers.`);
  });
  const folders = [config.redis === undefined ? config.stateDir : undefined, acmeFolder];
  for (const folder of folders)
    if (folder) await attempt('The state folder cannot be written', () => checkWritable(folder));
  for (const [name, read] of Object.entries(FILE_READERS)) {
    const file = config[name as keyof typeof FILE_READERS];
    if (file !== undefined) await attempt(`The file of --${name} cannot be read`, () => read(file));
  }
}

/**
 * Logs an error for each fault in the config, the certificates and the origins. It opens no port and changes no state,
 * so it can run beside the server.
 */
export async function checkServer(config: ServeConfig, recordBlock: number | undefined, log: Log): Promise<void> {
  const sites = await prepareSites(config, recordBlock, log);
  await Promise.all(sites.map((site) => checkSite(site, acmeAccountOf(config)?.folder.path)));
}
