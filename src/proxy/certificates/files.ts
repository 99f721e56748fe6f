import { readFileSync, statSync } from 'node:fs';
import { badConfig, readFlagFile } from '../../config/validate.js';
import { messageOf } from '../../errors.js';
import type { Log } from '../../padder/tally.js';
import { checkPair, type CertificateSource, type KeyPair } from './key-pair.js';

/** Polling sees what a watch misses: a renamed file, a swapped link, a network mount. */
const POLL_MS = 500;

function signatureOf(file: string): string {
  try {
    const stats = statSync(file);
    return stats.isFile() ? [stats.ino, stats.size, stats.ctimeMs].join() : 'pipe';
  } catch {
    return 'missing';
  }
}

/** Reads the certificate again whenever its files have changed and settled, or on demand. */
export class CertificateFiles implements CertificateSource {
  readonly renewsItself = false;
  pair: KeyPair;
  warning: string | undefined;
  #use: ((pair: KeyPair) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lastSeen: string | undefined;
  #lastRead: string | undefined;

  constructor(
    private readonly files: readonly [cert: string, key: string],
    private readonly log: Log,
  ) {
    const pair = { cert: readFlagFile('tls-cert', files[0]), key: readFlagFile('tls-key', files[1]) };
    try {
      this.pair = checkPair(pair);
    } catch (error) {
      throw badConfig(`--tls-cert and --tls-key are not a PEM certificate and its key: ${messageOf(error)}`);
    }
  }

  watch(use: (pair: KeyPair) => void): void {
    this.#use = use;
    this.#timer = setInterval(() => this.#poll(), POLL_MS).unref();
  }

  reload(): void {
    if (!this.#read()) this.log.warn(this.warning);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #read(): boolean {
    try {
      // A pipe was read at start-up, and has no more to give.
      const read = (file: string, inUse: Buffer): Buffer => (signatureOf(file) === 'pipe' ? inUse : readFileSync(file));
      const pair = { cert: read(this.files[0], this.pair.cert), key: read(this.files[1], this.pair.key) };
      if (!pair.cert.equals(this.pair.cert) || !pair.key.equals(this.pair.key)) {
        this.#use?.(checkPair(pair));
        this.pair = pair;
        this.log.info('New connections get the new certificate.');
      }
      this.warning = undefined;
    } catch (error) {
      this.warning = `The certificate could not be read again, so the old one stays in use: ${messageOf(error)}`;
    }
    return this.warning === undefined;
  }

  /** The two files are written one after the other, so a change counts once it has lasted a poll. */
  #poll(): void {
    const signature = this.files.map(signatureOf).join(' ');
    const settled = signature === this.#lastSeen;
    this.#lastSeen = signature;
    if (!settled || signature === this.#lastRead) return;
    // A failure may pass with no change to the files, as when no descriptor was free. It is logged once.
    const logged = this.warning;
    if (this.#read()) this.#lastRead = signature;
    else if (this.warning !== logged) this.log.warn(this.warning);
  }
}
