import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import type { ServeConfig } from '../config/options.js';
import { badConfig, readFlagFile } from '../config/validate.js';
import { messageOf } from '../errors.js';
import type { Log } from '../padder/tally.js';

export interface KeyPair {
  readonly cert: Buffer;
  readonly key: Buffer;
}

/** Polling sees what a watch misses: a renamed file, a swapped link, a network mount. */
const POLL_MS = 500;

function check(pair: KeyPair): KeyPair {
  // OpenSSL takes a key of another type for a second identity, and would then fail every handshake.
  createSecureContext(pair);
  if (!new X509Certificate(pair.cert).checkPrivateKey(createPrivateKey(pair.key)))
    throw new Error('the key is not that of the certificate');
  return pair;
}

export function readKeyPair({ tlsCert, tlsKey, http2 }: ServeConfig): KeyPair | undefined {
  if (tlsCert === undefined && tlsKey === undefined) {
    if (http2)
      throw badConfig('--http2 needs --tls-cert and --tls-key: without TLS, clients cannot fall back to HTTP/1.1');
    return undefined;
  }
  if (tlsCert === undefined || tlsKey === undefined) throw badConfig('--tls-cert and --tls-key go together');
  const pair = { cert: readFlagFile('tls-cert', tlsCert), key: readFlagFile('tls-key', tlsKey) };
  try {
    return check(pair);
  } catch (error) {
    throw badConfig(`--tls-cert and --tls-key are not a PEM certificate and its key: ${messageOf(error)}`);
  }
}

function signatureOf(file: string): string {
  try {
    const stats = statSync(file);
    return stats.isFile() ? [stats.ino, stats.size, stats.ctimeMs].join() : 'pipe';
  } catch {
    return 'missing';
  }
}

/** Reads the certificate again whenever its files have changed and settled, or on demand. */
export class CertificateFiles {
  /** Set while the files hold something other than the pair in use. */
  warning: string | undefined;
  readonly #timer: NodeJS.Timeout;
  #inUse: KeyPair;
  #lastSeen: string | undefined;
  #lastRead: string | undefined;

  constructor(
    private readonly files: readonly [cert: string, key: string],
    inUse: KeyPair,
    private readonly use: (pair: KeyPair) => void,
    private readonly log: Log,
  ) {
    this.#inUse = inUse;
    this.#timer = setInterval(() => this.#poll(), POLL_MS).unref();
  }

  reload(): void {
    try {
      // A pipe was read at start-up, and has no more to give.
      const read = (file: string, inUse: Buffer): Buffer => (signatureOf(file) === 'pipe' ? inUse : readFileSync(file));
      const pair = { cert: read(this.files[0], this.#inUse.cert), key: read(this.files[1], this.#inUse.key) };
      this.warning = undefined;
      if (pair.cert.equals(this.#inUse.cert) && pair.key.equals(this.#inUse.key)) return;
      this.use((this.#inUse = check(pair)));
      this.log.info('New connections get the new certificate.');
    } catch (error) {
      this.warning = `The certificate could not be read again, so the old one stays in use: ${messageOf(error)}`;
      this.log.warn(this.warning);
    }
  }

  close(): void {
    clearInterval(this.#timer);
  }

  /** The two files are written one after the other, so a change counts once it has lasted a poll. */
  #poll(): void {
    const signature = this.files.map(signatureOf).join(' ');
    const settled = signature === this.#lastSeen;
    this.#lastSeen = signature;
    if (!settled || signature === this.#lastRead) return;
    this.#lastRead = signature;
    this.reload();
  }
}
