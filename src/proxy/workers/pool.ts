import cluster, { type Worker } from 'node:cluster';
import { EventEmitter, once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { TrafficSource } from '../../admin/status.js';
import { SizeveilError } from '../../errors.js';
import { closeHandoffsAtExit } from '../../internals/cluster-handoff.js';
import { privateApiWarnings } from '../../internals/private-api.js';
import { addCounts, type Log } from '../../padder/tally.js';
import type { Scheduler } from '../../scheduler/scheduler.js';
import type { KeyPair } from '../certificates/key-pair.js';
import type { Serving, ServingOptions } from '../serving.js';
import type { ToPrimary, ToWorker, WorkerReport } from './messages.js';

type Traffic = TrafficSource['traffic'];

const WORKER_FILE = fileURLToPath(new URL('worker.js', import.meta.url));
/** A worker that ends soon after its start is replaced only after this long, so that a fault at start-up does not spin. */
const RESTART_PAUSE_MS = 1000;
/** A worker that takes longer to report is counted by its last report. */
const MAX_REPORT_MS = 2000;
/** A worker that outlasts the drain by this much is stuck. */
const MAX_EXIT_MS = 5000;

/** The worker processes that share the clients' port. They pad by this process's schedulers, and count for them. */
export class WorkerPool implements Serving {
  url = '';
  readonly sites: TrafficSource[];
  /** Those that have been told to start. */
  readonly #workers = new Map<Worker, WorkerReport | undefined>();
  readonly #warnings: Set<string>[];
  readonly #logged = new Set<string>();
  /** Emits `change` when a worker has reported or gone. */
  readonly #reports = new EventEmitter().setMaxListeners(0);
  /** What workers that have gone had sent, by site, so that no counter falls. */
  readonly #retired: (Traffic | undefined)[] = [];
  #refreshing: Promise<void> | undefined;
  #rounds = 0;
  #stopping = false;

  private constructor(
    private options: ServingOptions,
    private readonly schedulers: readonly Scheduler[],
    private readonly log: Log,
  ) {
    cluster.setupPrimary({ exec: WORKER_FILE, args: [], serialization: 'advanced' });
    this.#warnings = schedulers.map(() => new Set());
    this.sites = schedulers.map((_, site) => this.#sourceOf(site));
    for (const [site, scheduler] of schedulers.entries())
      scheduler.onUpdate((update) => this.#tellAll({ kind: 'scheme', site, update }));
  }

  static async start(options: ServingOptions, schedulers: readonly Scheduler[], log: Log): Promise<WorkerPool> {
    const pool = new WorkerPool(options, schedulers, log);
    try {
      [pool.url] = await Promise.all(Array.from({ length: options.config.workers }, () => pool.#fork()));
    } catch (error) {
      await pool.stop();
      throw error;
    }
    for (const warning of privateApiWarnings()) pool.#log('warn', [warning]);
    return pool;
  }

  #sourceOf(site: number): TrafficSource {
    const [workers, retired, warnings] = [this.#workers, this.#retired, this.#warnings[site]];
    return {
      get traffic() {
        const live = [...workers.values()].flatMap((report) => report?.sites[site].traffic ?? []);
        return live.concat(retired[site] ?? []).reduce(addCounts);
      },
      get warnings() {
        return [...new Set([...warnings, ...privateApiWarnings()])];
      },
      refresh: () => (this.#refreshing ??= this.#refresh()),
    };
  }

  /** Has every worker report now. Messages keep their order, so each then also has the latest scheme. */
  async #refresh(): Promise<void> {
    // All sites ask in the same turn, and one round answers them.
    await nextTurn();
    this.#refreshing = undefined;
    const round = ++this.#rounds;
    const asked = [...this.#workers.keys()];
    this.#tellAll({ kind: 'report', round });
    const isAwaited = (worker: Worker): boolean =>
      this.#workers.has(worker) && (this.#workers.get(worker)?.round ?? 0) < round;
    const signal = AbortSignal.timeout(MAX_REPORT_MS);
    while (asked.some(isAwaited) && !signal.aborted) await once(this.#reports, 'change', { signal }).catch(() => {});
  }

  useCertificate(site: number, pair: KeyPair): void {
    const sites = this.options.sites.map((options, index) => (index === site ? { ...options, pair } : options));
    this.options = { ...this.options, sites };
    this.#tellAll({ kind: 'certificate', site, pair });
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    const all = Object.values(cluster.workers ?? {}).filter((worker) => worker !== undefined);
    const killAll = (workers: Worker[]): void => workers.forEach((worker) => worker.process.kill('SIGKILL'));
    const exits = all.filter((worker) => !worker.isDead()).map((worker) => once(worker.process, 'close'));
    killAll(all.filter((worker) => !this.#workers.has(worker)));
    this.#tellAll({ kind: 'stop' });
    const deadline = setTimeout(() => killAll(all), this.options.config.drainTimeout + MAX_EXIT_MS);
    await Promise.all(exits);
    clearTimeout(deadline);
  }

  /** Resolves with the URL once the worker listens. */
  #fork(): Promise<string> {
    const worker = cluster.fork();
    closeHandoffsAtExit(worker);
    const startedAt = performance.now();
    return new Promise((resolve, reject) => {
      // A channel that breaks is followed by an exit.
      worker.on('error', () => {});
      worker.on('message', (message: ToPrimary) => {
        if (message.kind === 'listening') resolve(message.url);
        else if (message.kind === 'failed') reject(new SizeveilError(message.code, message.message));
        else this.#hear(worker, message);
      });
      worker.process.once('close', (code, signal) => {
        const cause = signal ?? `code ${code}`;
        reject(new SizeveilError('SIZEVEIL_BAD_CONFIG', `a worker ended with ${cause} before it listened`));
        this.#retire(worker);
        if (this.#stopping || this.url === '') return;
        this.log.error(`A worker ended with ${cause}, and its open connections with it. It is being replaced.`);
        setTimeout(() => this.#replace(), Math.max(0, startedAt + RESTART_PAUSE_MS - performance.now())).unref();
      });
    });
  }

  #replace(): void {
    if (this.#stopping) return;
    this.#fork().catch((error: Error) => this.#stopping || this.log.error(`A new worker failed: ${error.message}`));
  }

  #hear(worker: Worker, message: Exclude<ToPrimary, { kind: 'listening' | 'failed' }>): void {
    if (message.kind === 'loaded') {
      this.#workers.set(worker, undefined);
      const snapshots = this.schedulers.map((scheduler) => scheduler.snapshot());
      worker.send({ kind: 'start', options: this.options, snapshots } satisfies ToWorker);
    } else if (message.kind === 'outdated') {
      for (const other of this.#workers.keys()) if (other !== worker) other.send(message satisfies ToWorker);
    } else if (message.kind === 'report') {
      this.#workers.set(worker, message);
      for (const [site, { batches, warnings }] of message.sites.entries()) {
        this.schedulers[site].addCounts(batches);
        for (const warning of warnings) this.#warnings[site].add(warning);
      }
      this.#reports.emit('change');
    } else this.#log(message.level, message.args);
  }

  /** Each process warns once of each cause, and once is enough for all of them. */
  #log(level: keyof Log, args: unknown[]): void {
    const text = String(args.at(-1));
    if (level === 'warn' && this.#logged.has(text)) return;
    if (level === 'warn') this.#logged.add(text);
    Reflect.apply(this.log[level], this.log, args);
  }

  #retire(worker: Worker): void {
    const last = this.#workers.get(worker)?.sites ?? [];
    this.#workers.delete(worker);
    for (const [site, { traffic }] of last.entries()) {
      const counted = { ...traffic, bufferedBytes: 0, cache: traffic.cache && { ...traffic.cache, bytes: 0 } };
      this.#retired[site] = addCounts(this.#retired[site], counted);
    }
    this.#reports.emit('change');
  }

  #tellAll(message: ToWorker): void {
    for (const worker of this.#workers.keys()) worker.send(message);
  }
}
