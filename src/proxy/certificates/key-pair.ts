import { createPrivateKey, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';

const DAY_MS = 86_400e3;
/** A renewal is due when a third of the lifetime is left. It has failed for a while once this little is left. */
const WARNING_SHARE = 1 / 4;
const MAX_WARNING_MS = 14 * DAY_MS;

export interface KeyPair {
  readonly cert: Buffer;
  readonly key: Buffer;
}

/** Where a site's certificate comes from: files, or an ACME authority. */
export interface CertificateSource {
  /** Undefined until an authority has issued the first. */
  readonly pair: KeyPair | undefined;
  /** Set while the last attempt to get a newer pair has failed. */
  readonly warning: string | undefined;
  readonly renewsItself: boolean;
  /** Calls `use` with each new pair from now on. */
  watch(use: (pair: KeyPair) => void): void;
  /** Looks for a new pair now. */
  reload(): void;
  close(): void;
}

/** Throws for a pair that cannot be served. */
export function checkPair(pair: KeyPair): KeyPair {
  // OpenSSL takes a key of another type for a second identity, and would then fail every handshake.
  createSecureContext(pair);
  if (!new X509Certificate(pair.cert).checkPrivateKey(createPrivateKey(pair.key)))
    throw new Error('the key is not that of the certificate');
  return pair;
}

export function validityOf({ cert }: KeyPair): { from: number; to: number } {
  const { validFrom, validTo } = new X509Certificate(cert);
  return { from: Date.parse(validFrom), to: Date.parse(validTo) };
}

export function isValidFor(certificate: X509Certificate, host: string): boolean {
  const address = host.replace(/^\[(.*)\]$/, '$1');
  // A certificate is valid for a wildcard only if it is for any name below it.
  const name = host.replace(/^\*/, 'any-name');
  return (isIP(address) ? certificate.checkIP(address) : certificate.checkHost(name)) !== undefined;
}

export function hostsMissingFrom({ cert }: KeyPair, hosts: readonly string[]): string[] {
  const certificate = new X509Certificate(cert);
  return hosts.filter((host) => !isValidFor(certificate, host));
}

export const momentOf = (time: number): string => `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** Why clients refuse this certificate now. */
export function faultOf(pair: KeyPair, hosts: readonly string[]): string | undefined {
  const { from, to } = validityOf(pair);
  if (Date.now() > to) return `The certificate expired on ${momentOf(to)}, so clients refuse it.`;
  if (Date.now() < from) return `The certificate is not valid until ${momentOf(from)}. Check this machine's clock.`;
  const missing = hostsMissingFrom(pair, hosts);
  return missing.length > 0 ? `The certificate is not valid for ${missing.join(', ')}.` : undefined;
}

export function expiryWarningOf(pair: KeyPair): string | undefined {
  const { from, to } = validityOf(pair);
  const isNear = to - Date.now() < Math.min(MAX_WARNING_MS, (to - from) * WARNING_SHARE);
  return isNear ? `The certificate expires on ${momentOf(to)}. Renew it before then.` : undefined;
}
