import { rmSync } from 'node:fs';
import pLimit from 'p-limit';
import { messageOf } from '../../errors.js';
import type { Log } from '../../padder/tally.js';
import { STALE_LOCK_MS } from './acme-folder.js';
import type { AcmeAccount } from './acme-order.js';
import { hostsMissingFrom, momentOf, validityOf, type CertificateSource, type KeyPair } from './key-pair.js';

const RENEW_AFTER_SHARE = 2 / 3;
/** Five attempts fall in the first hour, which is what Let's Encrypt allows for a name that fails. */
const FIRST_RETRY_MS = 5000;
const RETRY_GROWTH = 5;
const MAX_RETRY_MS = 6 * 3600e3;
/** However short its life, a certificate gets several attempts between the first and its expiry. */
const MAX_RETRY_SHARE = 1 / 20;
/** Timers stand still while a machine sleeps, so the date is looked at this often. */
const MAX_SLEEP_MS = 3600e3;
/** While a replica orders the certificate. */
const LOCKED_POLL_MS = 1000;

/** Authorities limit the rate of requests, and the first order creates the account that the others use. */
const oneAtATime = pLimit(1);

function renewalTimeOf(pair: KeyPair): number {
  const { from, to } = validityOf(pair);
  return from + (to - from) * RENEW_AFTER_SHARE;
}

/** A certificate from an ACME authority. It is renewed in time, and stays in use while that fails. */
export class AcmeCertificate implements CertificateSource {
  readonly renewsItself = true;
  pair: KeyPair | undefined;
  warning: string | undefined;
  #use: ((pair: KeyPair) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lock: string | undefined;
  #failures = 0;
  #busy = false;
  #closed = false;

  private constructor(
    private readonly account: AcmeAccount,
    private readonly hosts: string[],
    private readonly log: Log,
  ) {}

  /** With the stored certificate, if there is one. The authority is first asked by `watch`. */
  static async open(account: AcmeAccount, hosts: string[], log: Log): Promise<AcmeCertificate> {
    const certificate = new AcmeCertificate(account, hosts, log);
    await certificate.#adoptStored();
    return certificate;
  }

  watch(use: (pair: KeyPair) => void): void {
    this.#use = use;
    this.reload();
  }

  reload(): void {
    if (this.#busy || this.#closed) return;
    this.#busy = true;
    clearTimeout(this.#timer);
    void oneAtATime(() => this.#renewIfDue())
      .catch((error: unknown) => this.#backOff(error))
      .then((waitMs) => {
        this.#busy = false;
        this.#timer = setTimeout(() => this.reload(), waitMs).unref();
      });
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#unlock();
  }

  get #isDue(): boolean {
    return !this.pair || Date.now() >= renewalTimeOf(this.pair) || !this.#hasAllHosts(this.pair);
  }

  #hasAllHosts(pair: KeyPair): boolean {
    return hostsMissingFrom(pair, this.hosts).length === 0;
  }

  /** Gives the time to wait before looking again. */
  async #renewIfDue(): Promise<number> {
    await this.#adoptStored();
    if (this.#isDue && !this.#closed) {
      this.#lock = await this.account.folder.lock(this.hosts[0]);
      if (!this.#lock) return this.#waitForLock();
      await this.#order().finally(() => this.#unlock());
      // Otherwise a wrong clock would have us order one certificate after another.
      if (this.#isDue) throw new Error("the new certificate is already due for renewal; check this machine's clock");
    }
    this.#failures = 0;
    this.warning = undefined;
    return Math.min(MAX_SLEEP_MS, this.pair ? renewalTimeOf(this.pair) - Date.now() + 1 : Infinity);
  }

  #waitForLock(): number {
    const warning =
      `Another process is ordering the certificate for ${this.hosts.join(', ')}. If that process was killed, the ` +
      `order starts here within ${STALE_LOCK_MS / 60e3} minutes.`;
    if (this.warning !== warning) this.log.warn((this.warning = warning));
    return LOCKED_POLL_MS;
  }

  async #order(): Promise<void> {
    // A replica may have finished its order just before we took the lock.
    await this.#adoptStored();
    if (!this.#isDue) return;
    // The library takes megabytes, and most days nothing is ordered.
    const { orderCertificate } = await import('./acme-order.js');
    const pair = await orderCertificate(this.account, this.hosts);
    this.#adopt(pair);
    await this.account.folder.writePair(this.hosts[0], pair);
  }

  async #adoptStored(): Promise<void> {
    const stored = await this.account.folder.readPair(this.hosts[0]);
    // A replica with other hosts writes the same file, and the two would replace each other's certificate without end.
    const isBetter = (pair: KeyPair, inUse: KeyPair): boolean =>
      validityOf(pair).from > validityOf(inUse).from && this.#hasAllHosts(pair);
    if (stored && (!this.pair || isBetter(stored, this.pair))) this.#adopt(stored);
  }

  #adopt(pair: KeyPair): void {
    this.pair = pair;
    if (!this.#use) return;
    this.#use(pair);
    const until = momentOf(validityOf(pair).to);
    this.log.info(
      `New connections get the new certificate for ${this.hosts.join(', ')}, which is valid until ${until}.`,
    );
  }

  #backOff(error: unknown): number {
    const validity = this.pair && validityOf(this.pair);
    const longest = Math.min(MAX_RETRY_MS, validity ? (validity.to - validity.from) * MAX_RETRY_SHARE : Infinity);
    const waitMs = Math.min(FIRST_RETRY_MS * RETRY_GROWTH ** this.#failures++, longest);
    const effect = this.pair ? 'the old one stays in use' : 'HTTPS does not work yet';
    this.warning =
      `No new certificate for ${this.hosts.join(', ')} came from ${new URL(this.account.directoryUrl).host}, so ` +
      `${effect}: ${messageOf(error)}. The next attempt is at ${momentOf(Date.now() + waitMs)}, or on SIGHUP.`;
    this.log.warn(this.warning);
    return waitMs;
  }

  #unlock(): void {
    if (this.#lock) rmSync(this.#lock, { force: true });
    this.#lock = undefined;
  }
}
