import type { Eviction } from '../catalog/eviction.js';
import { messageOf, SizeveilError } from '../errors.js';
import { POOR_BARE_SHARE } from '../observer/protection.js';
import { abilitiesOf } from '../origin/spec.js';
import { openStore } from '../store/open.js';
import { SchedulerLoop } from './scheduler-loop.js';
import { SchemeMirror, type SchemeUpdate } from './mirror.js';
import { oldCopiesOf, oldCopiesWarning } from './old-copies.js';
import { hasSources, type SchedulerOptions } from './options.js';
import { RecentTraffic, type SentTotals } from './recent-traffic.js';
import { gridLadders, type Scheme } from './scheme.js';
import type { SolvingThread } from './solving-thread.js';
import type { FoundObject, RecomputeResult, Report, SchedulerStatus, Warnings } from './status.js';
import { STORE_TIMEOUT_MS } from './timing.js';

export type { SchedulerOptions } from './options.js';
export type { SchedulerStatus } from './status.js';

async function* piecesOf(thread: SolvingThread, id: string): AsyncIterable<string> {
  try {
    for (let piece; (piece = await thread.call('readExport', id)) !== undefined;) yield piece;
  } finally {
    await thread.call('closeExport', id);
  }
}

/** Keeps the best known scheme in memory for the request path, which never waits for it. */
export class Scheduler extends SchemeMirror {
  readonly #mirrors: ((update: SchemeUpdate) => void)[] = [];
  readonly #figureListeners: (() => void)[] = [];
  readonly #whenReady: Promise<void>;
  #becomeReady!: () => void;
  #ready: boolean;
  #scheme?: Scheme;
  #loop?: SchedulerLoop;
  #stopping?: Promise<void>;
  #logged: Warnings = {};
  #told?: Pick<Report, 'evaluations'> & { isBare: boolean };
  readonly #recent = new RecentTraffic();
  #sent?: () => SentTotals;

  constructor(readonly options: SchedulerOptions) {
    // Without learning, traffic still tells the sizes of known objects, unless a folder's listing has told them all.
    const isLocal = options.origin !== undefined && abilitiesOf(options.origin).isLocal;
    const counts = options.learn || (hasSources(options) && !isLocal);
    super({ kind: 'scheme', ladders: gridLadders(options.settings), counts });
    this.#ready = !hasSources(options);
    this.#whenReady = new Promise((resolve) => (this.#becomeReady = resolve));
    if (this.#ready) this.#becomeReady();
  }

  /** Rejects for what the operator must mend first. Redis being down and a failed listing are not among those. */
  async start(): Promise<void> {
    const store = await openStore(this.options.store, STORE_TIMEOUT_MS);
    if (this.#stopping) return;
    const loop = (this.#loop = new SchedulerLoop(this.options, store, this.counter, {
      isReady: () => this.#ready,
      onChange: () => this.#catchUp(loop),
      coverFails: () => this.#sampleTraffic().coverFails,
      onNotice: (notice) => this.apply(notice),
    }));
    try {
      const { catalog, targets, sequences } = this.options;
      if ((catalog ?? targets ?? sequences) !== undefined) await loop.thread.call('readFiles');
      const failure = await loop.replica.sync();
      if (failure instanceof SizeveilError && failure.code === 'SIZEVEIL_STORE_VERSION') throw failure;
      if (failure && this.options.store.kind === 'file') {
        throw new SizeveilError('SIZEVEIL_STORE_FAILED', `cannot use ${store.name}: ${messageOf(failure)}`);
      }
    } catch (error) {
      if (this.#stopping) return;
      await this.stop();
      throw error;
    }
    loop.start();
  }

  /** Saves what was counted, gives up the lease and ends the worker. */
  stop(): Promise<void> {
    return (this.#stopping ??= this.#loop?.stop() ?? Promise.resolve());
  }

  get ready(): boolean {
    return this.#ready;
  }

  whenReady(): Promise<void> {
    return this.#whenReady;
  }

  /** Takes what a `Counter` in another process has drained. */
  addCounts(batches: readonly Uint8Array[]): void {
    if (this.counts) this.counter.add(batches.map((batch) => Buffer.from(batch)));
  }

  /** Lets the verdict go by what was really sent. */
  watchTraffic(sent: () => SentTotals): void {
    this.#sent = sent;
  }

  /** Has the scheduling replica run now, and resolves once that run's scheme is in use here. */
  async recompute(): Promise<RecomputeResult> {
    return this.#running.recompute();
  }

  /** Has every replica's cache drop these. Resolves to whether the store has passed that on yet. */
  async purge(eviction: Eviction): Promise<boolean> {
    return this.#running.broadcast({ kind: 'evict', eviction });
  }

  /** Has every replica drop the learned popularity. Resolves to whether the store has passed that on yet. */
  async forgetPopularity(): Promise<boolean> {
    return this.#running.broadcast({ kind: 'forget' });
  }

  /** An object as the last run knew it. */
  async find(key: string): Promise<FoundObject | undefined> {
    const loop = this.#loop;
    return loop?.runs.hasWork ? loop.thread.call('find', key, loop.following) : undefined;
  }

  /** The catalog of the last run as pieces of CSV, if it has any objects. The worker thread writes them. */
  async exportCatalog(): Promise<AsyncIterable<string> | undefined> {
    if (!this.#loop?.runs.hasWork) return undefined;
    const { thread, following } = this.#loop;
    const id = crypto.randomUUID();
    return (await thread.call('openExport', id, following)) ? piecesOf(thread, id) : undefined;
  }

  /** The objects whose padded size has changed since that version, as pieces of JSON. */
  async exportChanges(since: number): Promise<AsyncIterable<string>> {
    const { thread, following, replica } = this.#running;
    const query = { since, current: replica.scheme, past: await replica.pastSchemes() };
    const id = crypto.randomUUID();
    await thread.call('openChanges', id, query, following);
    return piecesOf(thread, id);
  }

  /** Whether the last run went without the origin's listing. */
  get unlisted(): boolean {
    return this.#loop?.report?.warnings.listing !== undefined;
  }

  status(): SchedulerStatus {
    const { replica, runs, report, hook } = this.#loop ?? {};
    const oldCopies = oldCopiesOf(this.#scheme, this.options);
    const own = { hook: hook?.warning, oldCopies: oldCopies && oldCopiesWarning(this.#scheme!, oldCopies) };
    return {
      ready: this.#ready,
      version: this.#scheme?.version ?? 0,
      publishedAt: this.#scheme?.publishedAt,
      settings: this.options.settings,
      changedShare: this.#scheme?.changedShare,
      oldCopies,
      client: report?.client,
      bareShare: this.#sampleTraffic().bareShare,
      evaluations: report?.evaluations,
      lastRun: report?.lastRun,
      failedRuns: runs?.failedRuns ?? 0,
      store: {
        kind: this.options.store.kind,
        connected: replica?.connected ?? false,
        scheduling: replica?.scheduling ?? false,
      },
      warnings: Object.values({ ...report?.warnings, ...replica?.warnings, ...own }).filter(
        (text) => text !== undefined,
      ),
    };
  }

  /** Calls `listener` with what a `SchemeMirror` in another process must `apply` to stay in step. */
  onUpdate(listener: (update: SchemeUpdate) => void): void {
    this.#mirrors.push(listener);
  }

  override apply(update: SchemeUpdate): void {
    super.apply(update);
    for (const listener of this.#mirrors) listener(update);
  }

  /** Calls `listener` once ready, and whenever the figures are renewed: a run may do that and keep the scheme. */
  onFigures(listener: () => void): void {
    this.#figureListeners.push(listener);
  }

  #sampleTraffic(): RecentTraffic {
    if (this.#sent) this.#recent.update(this.#sent());
    return this.#recent;
  }

  get #running(): SchedulerLoop {
    if (!this.#loop || this.#stopping) throw new Error('the scheduler is not running');
    return this.#loop;
  }

  #catchUp({ replica, runs, following, report }: SchedulerLoop): void {
    const isNew = replica.scheme !== this.#scheme;
    this.#scheme = replica.scheme;
    if (isNew && replica.scheme)
      this.apply({ ...this.snapshot(), ladders: replica.scheme.ladders, video: replica.scheme.video });
    if (replica.scheme ? following || runs.report : runs.report && !runs.report.lastRun.error) {
      this.#ready = true;
      this.#becomeReady();
    }
    this.#logWarnings({ ...runs.report?.warnings, ...replica.warnings });
    const isBare = this.#sampleTraffic().bareShare > POOR_BARE_SHARE;
    if (!this.#ready || (this.#told?.isBare === isBare && this.#told.evaluations === report?.evaluations)) return;
    this.#told = { evaluations: report?.evaluations, isBare };
    for (const listener of this.#figureListeners) {
      try {
        listener();
      } catch (error) {
        this.options.log.error(`A scheme listener failed: ${messageOf(error)}`);
      }
    }
  }

  /** Once when a warning appears, and not again while it lasts. */
  #logWarnings(warnings: Warnings): void {
    const { log } = this.options;
    for (const [topic, text] of Object.entries(warnings)) if (text && !this.#logged[topic]) log.warn(text);
    if (this.#logged.store && !warnings.store) log.info('The store answers again');
    this.#logged = warnings;
  }
}
