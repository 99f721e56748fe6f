import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { messageOf } from '../errors.js';
import { newQuerySecret } from '../learning/queries.js';
import type { Settings } from '../scheme/settings.js';
import { TypedRecord, jsonCodec } from '../store/typed-record.js';
import { refuseUnknownVersion } from '../store/record.js';
import { SLOTS, type Store } from '../store/store.js';
import { type Notice, type NoticeLog, Notices } from './notices.js';
import { pastCodec, type PastScheme, withPastScheme } from './records/past-schemes.js';
import { describeSettings, type Draft, gridLadders, sameSettings, type Scheme, supersedes } from './scheme.js';
import { schemeCodec } from './records/scheme-codec.js';
import type { Report, Warnings } from './status.js';

/** One process's view of the store: the scheme that it serves, the lease, and what the scheduling replica reports. */
export class Replica {
  readonly holder: string = randomUUID();
  readonly warnings: Warnings = {};
  scheme?: Scheme;
  connected = false;
  /** Whether an earlier run has left a catalog in the store. */
  holdsCatalog = false;
  /** The key of the queries' digests. The first replica to store its own decides it. */
  secret = newQuerySecret();
  readonly notices: Notices;
  onNotice?: (notice: Notice) => void;
  /** Called once this replica has put a new version in the store. */
  onShared?: (scheme: Scheme, previousVersion: number) => void;

  readonly #scheme: TypedRecord<Scheme>;
  readonly #report: TypedRecord<Report>;
  readonly #request: TypedRecord<number>;
  readonly #secret: TypedRecord<string>;
  readonly #inTurn = pLimit(1);
  /** False for a scheme that this replica solved for itself. */
  #shared = false;
  #heldLease = false;
  #highestVersion = 0;
  #waitsForLeaseUntil = 0;

  constructor(
    readonly store: Store,
    private readonly settings: Settings,
    private readonly leaseMs: number,
  ) {
    this.#scheme = new TypedRecord(store, 'scheme', schemeCodec, this.warnings);
    this.#report = new TypedRecord(store, 'report', jsonCodec(), this.warnings);
    this.#request = new TypedRecord(store, 'request', jsonCodec(), this.warnings);
    this.#secret = new TypedRecord(store, 'secret', jsonCodec(), this.warnings);
    const notices = new TypedRecord(store, 'notices', jsonCodec<NoticeLog>(), this.warnings);
    this.notices = new Notices(notices, (notice) => this.onNotice?.(notice));
  }

  /** The scheme that a new one would replace for the fleet, whatever its settings. Caches in front hold its sizes. */
  get lastShared(): Scheme | undefined {
    return this.#scheme.value ?? this.scheme;
  }

  get scheduling(): boolean {
    return this.connected && this.#heldLease;
  }

  /** Whether the stored scheme was made with other settings, which bars serving it. */
  get disagrees(): boolean {
    return this.#scheme.value !== undefined && !sameSettings(this.#scheme.value.settings, this.settings);
  }

  get onItsOwn(): boolean {
    return this.disagrees || (this.scheme !== undefined && !this.#shared);
  }

  get report(): Report | undefined {
    const report = this.#report.value;
    return report && sameSettings(report.settings, this.settings) ? report : undefined;
  }

  /** The number of the latest request to recompute. */
  get requested(): number {
    return this.#request.value ?? 0;
  }

  get answer(): Report['answer'] {
    return this.#report.value?.answer;
  }

  /** Catches up with the store and renews or seeks the lease. Resolves to the store's failure, if it failed. */
  sync(): Promise<unknown> {
    return this.#inTurn(async () => {
      try {
        await this.#sync();
      } catch (error) {
        this.#lose(error);
        return error;
      }
    });
  }

  /** Puts a draft in use, unless `previous` has been replaced meanwhile or only the lease would have allowed it. */
  publish(draft: Draft, previous: Scheme | undefined): Promise<boolean> {
    return this.#inTurn(async () => {
      if (this.scheme !== previous) return false;
      const version = Math.max(this.#highestVersion, previous?.version ?? 0) + 1;
      const scheme = { ...draft, version, publishedAt: Date.now(), settings: this.settings };
      if (this.scheduling && (await this.#tryTo(this.#share(scheme)))) return true;
      if (!this.#shared) this.scheme = scheme;
      return !this.#shared;
    });
  }

  async writeReport(report: Report): Promise<void> {
    await this.#inTurn(() => this.scheduling && this.#tryTo(this.#report.write(report, this.holder)));
  }

  /** Asks the scheduling replica for a run. Undefined where the request was not stored. */
  requestRun(): Promise<number | undefined> {
    return this.#inTurn(async () => {
      const request = Math.max(this.requested, this.answer?.request ?? 0) + 1;
      return (await this.#tryTo(this.#request.write(request))) ? request : undefined;
    });
  }

  /** The schemes that were in use before the stored one. A replica that solves for itself has used none of them. */
  async pastSchemes(): Promise<readonly PastScheme[]> {
    return this.onItsOwn ? [] : ((await this.#readPast()).value ?? []);
  }

  async resign(): Promise<void> {
    await this.#inTurn(async () => {
      this.#waitsForLeaseUntil = Infinity;
      if (this.scheduling) await this.#tryTo(this.store.releaseLease(this.holder));
      this.#heldLease = false;
    });
  }

  async #sync(): Promise<void> {
    const stamps = await this.store.stamps();
    for (const slot of SLOTS) refuseUnknownVersion(stamps[slot] ?? '', slot, this.store.name);
    this.holdsCatalog = (stamps.catalog ?? stamps.traffic) !== undefined;
    await this.#scheme.refresh(stamps.scheme);
    await this.#report.refresh(stamps.report);
    await this.#request.refresh(stamps.request);
    await this.#shareSecret(stamps.secret);
    await this.notices.sync(stamps.notices);
    await this.#reconcile();
    this.#heldLease =
      performance.now() >= this.#waitsForLeaseUntil && (await this.store.holdLease(this.holder, this.leaseMs));
    if (this.#heldLease && this.scheme && !this.#shared) {
      await this.#share({ ...this.scheme, version: Math.max(this.scheme.version, this.#highestVersion + 1) });
    }
    this.connected = true;
    this.warnings.store = undefined;
    this.warnings.settings =
      this.disagrees && !this.#heldLease
        ? `The replica that works out the padding for all has other settings (${describeSettings(this.#scheme.value!.settings)}), so this ` +
          'one solves for itself and may send other padded sizes. Give every replica the same settings.'
        : undefined;
    const figures = this.#heldLease ? undefined : this.report?.evaluations?.gzip;
    this.warnings.release =
      figures && !figures.observation
        ? 'The last run was made by an earlier release. Upgrade every replica. Until then there is no ' +
          'verdict, and an object that changes at the origin is not removed from the caches.'
        : undefined;
  }

  async #reconcile(): Promise<void> {
    const stored = this.#scheme.value;
    const own = this.#shared ? this.scheme : undefined;
    this.#highestVersion = Math.max(this.#highestVersion, stored?.version ?? 0);
    if (this.disagrees) {
      this.#shared = false;
    } else if (own && (!stored || supersedes(own, stored))) {
      // The store has lost data. Putting back a scheme that was published under the lease needs no lease.
      this.#deferToScheduler();
      await this.#scheme.write(own);
    } else if (stored && (!own || supersedes(stored, own))) {
      this.scheme = stored;
      this.#shared = true;
    }
  }

  async #share(scheme: Scheme): Promise<boolean> {
    const { settings } = this;
    const replaced = this.#scheme.value ?? { ...scheme, version: 0, ladders: gridLadders(settings), video: undefined };
    // First, so that no replica sees the new version before it can say what has changed.
    const past = await this.#readPast();
    const retired = { version: replaced.version, bytes: schemeCodec.encode(replaced) };
    await past.write(withPastScheme(past.value ?? [], retired), this.holder);
    if (!(await this.#scheme.write(scheme, this.holder))) return false;
    this.scheme = scheme;
    this.#shared = true;
    this.#highestVersion = scheme.version;
    this.onShared?.(scheme, replaced.version);
    return true;
  }

  async #shareSecret(stamp: string | undefined): Promise<void> {
    await this.#secret.refresh(stamp);
    if (this.#secret.value === undefined && !(await this.#secret.write(this.secret))) await this.#secret.reload();
    this.secret = this.#secret.value ?? this.secret;
  }

  /** Read afresh each time, since it may be large and is seldom needed. */
  async #readPast(): Promise<TypedRecord<readonly PastScheme[]>> {
    const past = new TypedRecord(this.store, 'past', pastCodec, this.warnings);
    await past.reload();
    return past;
  }

  /** A store that comes back empty has lost the lease too. Its holder has the counts in memory, so it goes first. */
  #deferToScheduler(): void {
    if (this.#heldLease) return;
    this.#waitsForLeaseUntil = Math.max(this.#waitsForLeaseUntil, performance.now() + this.leaseMs);
  }

  #lose(error: unknown): void {
    this.connected = false;
    this.#deferToScheduler();
    this.warnings.store = `Cannot use ${this.store.name}, so padding goes on from memory: ${messageOf(error)}`;
  }

  #tryTo<Result>(work: Promise<Result>): Promise<Result | void> {
    return work.catch((error) => this.#lose(error));
  }
}
