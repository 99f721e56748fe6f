import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { TrafficSource } from '../../admin/status.js';
import { SizeveilError } from '../../errors.js';
import { closeHandoffsAtExit } from '../../internals/cluster-handoff.js';
import { privateApiWarnings } from '../../internals/private-api.js';
import type { Log } from '../../padder/tally.js';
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

/** Adds counts field by field. */
function sum<Counts>(one: Counts, other: Counts): Counts {
  if (one === undefined || other === undefined) return one ?? other;
  if (typeof one === 'number') return (one + (other as number)) as Counts;
  const names = Object.keys({ ...(one as object), ...(other as object) }) as (keyof Counts)[];
  const fields = names.map((name) => [name, sum(one![name], other![name])]);
  return Object.fromEntries(fields) as Counts;
}

/** The worker processes that share the clients' port. They pad by this process's schedulers, and count for them. */
export class WorkerPool implements Serving {
  url = '';
  readonly sites: TrafficSource[];
  /** Those that have been told to start. */
  readonly #workers = new Map<Worker, WorkerReport | undefined>();
  readonly #warnings: Set<string>[];
  readonly #logged = new Set<string>();
  readonly #reported = new Map<Worker, number>();
  readonly #waiting = new Set<() => void>();
  #options: ServingOptions;
  /** What workers that have gone had sent, by site, so that no counter falls. */
  readonly #retired: (Traffic | undefined)[] = [];
  #refreshing: Promise<void> | undefined;
  #rounds = 0;
  #stopping = false;

  private constructor(
    options: ServingOptions,
    private readonly schedulers: readonly Scheduler[],
    private readonly log: Log,
  ) {
    this.#options = options;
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
        return live.concat(retired[site] ?? []).reduce(sum);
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
    await new Promise<void>((resolve) => {
      const finish = (): void => (clearTimeout(timer), this.#waiting.delete(check), resolve());
      const check = (): void => {
        if (asked.every((worker) => !this.#workers.has(worker) || (this.#reported.get(worker) ?? 0) >= round)) finish();
      };
      const timer = setTimeout(finish, MAX_REPORT_MS);
      this.#waiting.add(check);
      check();
    });
  }

  useCertificate(site: number, pair: KeyPair): void {
    const sites = this.#options.sites.map((options, index) => (index === site ? { ...options, pair } : options));
    this.#options = { ...this.#options, sites };
    this.#tellAll({ kind: 'certificate', site, pair });
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    const all = Object.values(cluster.workers ?? {}).filter((worker) => worker !== undefined);
    const killAll = (workers: Worker[]): void => workers.forEach((worker) => worker.process.kill('SIGKILL'));
    const exits = all.filter((worker) => !worker.isDead()).map((worker) => once(worker.process, 'close'));
    killAll(all.filter((worker) => !this.#workers.has(worker)));
    this.#tellAll({ kind: 'stop' });
    const deadline = setTimeout(() => killAll(all), this.#options.config.drainTimeout + MAX_EXIT_MS);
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
        else if (message.kind === 'failed')
          reject(new SizeveilError(message.code ?? 'SIZEVEIL_BAD_CONFIG', message.message));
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
      worker.send({ kind: 'start', options: this.#options, snapshots } satisfies ToWorker);
    } else if (message.kind === 'outdated') {
      for (const other of this.#workers.keys()) if (other !== worker) other.send(message satisfies ToWorker);
    } else if (message.kind === 'report') {
      this.#workers.set(worker, message);
      for (const [site, { batches, warnings }] of message.sites.entries()) {
        this.schedulers[site].addCounts(batches);
        for (const warning of warnings) this.#warnings[site].add(warning);
      }
      if (message.round) this.#reported.set(worker, message.round);
      for (const check of this.#waiting) check();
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
    this.#reported.delete(worker);
    for (const [site, { traffic }] of last.entries()) {
      const counted = { ...traffic, bufferedBytes: 0, cache: traffic.cache && { ...traffic.cache, bytes: 0 } };
      this.#retired[site] = sum(this.#retired[site], counted);
    }
    for (const check of this.#waiting) check();
  }

  #tellAll(message: ToWorker): void {
    for (const worker of this.#workers.keys()) worker.send(message);
  }
}
