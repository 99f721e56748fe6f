import { resolve } from 'node:path';
import { originOptionsOf, originSpecOf } from '../../config/groups/origin.js';
import { paddingOptionsOf, wantsRecordPadding } from '../../config/groups/wire.js';
import type { ServeConfig, ServeValues } from '../../config/options.js';
import { endsTls, sitesOf, type Site } from '../../config/sites.js';
import { badConfig } from '../../config/validate.js';
import { SizeveilError } from '../../errors.js';
import { openOrigin } from '../../origin/open.js';
import type { OriginSpec } from '../../origin/spec.js';
import type { PaddingOptions } from '../../padder/options.js';
import type { Log } from '../../padder/tally.js';
import type { AcmeAccount } from '../certificates/acme-order.js';
import type { CertificateSource, KeyPair } from '../certificates/key-pair.js';
import { acmeAccountOf, namesOf, openCertificate } from '../certificates/open.js';
import { withOwnStore } from './state.js';

/** Plain data, so that a worker process can be sent it. */
export interface SiteOptions extends Pick<Site, 'name' | 'hosts' | 'config'> {
  readonly spec: OriginSpec;
  readonly padding: PaddingOptions;
  readonly pair: KeyPair | undefined;
}

/** A site whose options have been checked. Nothing of it runs yet. */
export interface PreparedSite {
  readonly options: SiteOptions;
  readonly certificate: CertificateSource | undefined;
  /** The names that the certificate must be valid for. */
  readonly names: string[];
  readonly log: Log;
}

/** Starts each message with the site's name, and adds it as a field for JSON. */
export function logOfSite(log: Log, site: string | undefined): Log {
  if (site === undefined) return log;
  const at =
    (level: keyof Log) =>
    (first: unknown, message?: string): void =>
      typeof first === 'string'
        ? log[level]({ site }, `${site}: ${first}`)
        : log[level]({ ...(first as object), site }, `${site}: ${message}`);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** Names the site in an error that the operator can mend. */
export function rethrowFor(site: string | undefined): (error: unknown) => never {
  return (error) => {
    const isNamed = site !== undefined && error instanceof SizeveilError;
    throw isNamed ? new SizeveilError(error.code, `site ${site}: ${error.message}`) : error;
  };
}

async function prepare(
  site: Site,
  acme: AcmeAccount | undefined,
  recordBlock: number | undefined,
  log: Log,
): Promise<PreparedSite> {
  const config = withOwnStore(site);
  const spec = originSpecOf(config);
  const certificate = await openCertificate(site, acme, log);
  const origin = await openOrigin(spec, originOptionsOf(config));
  await origin.close?.();
  if (config.crawl && !origin.isApp)
    throw badConfig('--crawl is for an HTTP origin: a folder or a bucket is listed without it');
  const defaults = paddingOptionsOf(config, origin.longestHeaders);
  const padding = {
    ...defaults,
    headLength: config.headLength ?? defaults.headLength + (origin.addedHeadBytes ?? 0),
    // The cap is for the whole server, but a worker needs room for one body.
    maxBuffer: Math.max(config.maxBodyBuffer, Math.floor(config.maxBuffer / config.workers)),
    recordBlock: wantsRecordPadding(config) ? recordBlock : undefined,
    addedHeaders: config.responseHeader,
  };
  const options = { name: site.name, hosts: site.hosts, config, spec, padding, pair: certificate?.pair };
  return { options, certificate, names: namesOf(site), log };
}

const storeOf = ({ redis, redisPrefix, stateDir }: ServeValues): string | undefined =>
  redis === undefined ? stateDir && resolve(stateDir) : `${redis} ${redisPrefix}`;

function checkTogether(config: ServeConfig, prepared: readonly PreparedSite[]): void {
  const sites = prepared.map(({ options }) => options);
  const plain = sites.find((site) => !endsTls(site.config));
  if (plain && sites.some((site) => endsTls(site.config)))
    throw badConfig(
      `site ${plain.name} has no certificate, and the sites share one port; give it one, or --acme-email`,
    );
  if (plain && config.http2)
    throw badConfig(
      '--http2 needs --tls-cert and --tls-key, or ACME: without TLS, clients cannot fall back to HTTP/1.1',
    );
  if (plain && config.httpPort !== undefined)
    throw badConfig('--http-port redirects to HTTPS, so it needs --tls-cert or --acme-email; plain HTTP is on --port');
  for (const site of sites) {
    const first = sites.find((other) => storeOf(other.config) === storeOf(site.config))!;
    if (first !== site && storeOf(site.config) !== undefined)
      throw badConfig(`sites ${first.name} and ${site.name} each need their own state-dir or redis-prefix`);
  }
}

/** Checks all that can be checked without the network, before anything starts. */
export async function prepareSites(
  config: ServeConfig,
  recordBlock: number | undefined,
  log: Log,
): Promise<PreparedSite[]> {
  const acme = acmeAccountOf(config);
  const sites: PreparedSite[] = [];
  for (const site of sitesOf(config))
    sites.push(await prepare(site, acme, recordBlock, logOfSite(log, site.name)).catch(rethrowFor(site.name)));
  checkTogether(config, sites);
  return sites;
}
