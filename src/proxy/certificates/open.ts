import { isIP } from 'node:net';
import type { ServeValues } from '../../config/options.js';
import type { Site } from '../../config/sites.js';
import { badConfig } from '../../config/validate.js';
import { messageOf } from '../../errors.js';
import type { Log } from '../../padder/tally.js';
import { stateRoot } from '../sites/state.js';
import { AcmeFolder } from './acme-folder.js';
import type { AcmeAccount } from './acme-order.js';
import { AcmeCertificate } from './acme.js';
import { CertificateFiles } from './files.js';
import type { CertificateSource } from './key-pair.js';

export function acmeAccountOf({ acmeEmail, acmeDirectory, stateDir }: ServeValues): AcmeAccount | undefined {
  if (acmeEmail === undefined) return undefined;
  const folder = new AcmeFolder(stateDir ?? stateRoot(), acmeDirectory);
  return { email: acmeEmail, directoryUrl: acmeDirectory, folder };
}

/** The names that a site's certificate must be valid for, as far as the operator has said. */
export const namesOf = ({ hosts, config }: Site): string[] => config.domain ?? hosts;

/** Undefined for a site that is served without TLS. It contacts no authority. */
export async function openCertificate(
  site: Site,
  account: AcmeAccount | undefined,
  log: Log,
): Promise<CertificateSource | undefined> {
  const { tlsCert, tlsKey, domain } = site.config;
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw badConfig('--tls-cert and --tls-key go together');
  if (tlsCert !== undefined && tlsKey !== undefined) {
    if (account && site.hosts.length === 0) throw badConfig('give either --tls-cert or --acme-email, not both');
    return new CertificateFiles([tlsCert, tlsKey], log);
  }
  if (!account && domain) throw badConfig('--domain needs --acme-email, the contact address for its certificate');
  if (!account) return undefined;

  const names = namesOf(site);
  if (names.length === 0) throw badConfig('--acme-email needs --domain, the host name to get a certificate for');
  const unfit = names.find((name) => /^[*[]/.test(name) || isIP(name));
  if (unfit) throw badConfig(`ACME over HTTP gives no certificate for ${unfit}; list each name, or use --tls-cert`);
  return AcmeCertificate.open(account, names, log).catch((error: unknown) => {
    throw badConfig(`cannot read the stored certificate: ${messageOf(error)}`);
  });
}
