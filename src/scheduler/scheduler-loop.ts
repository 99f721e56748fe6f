import { setTimeout as sleep } from 'node:timers/promises';
import type { Counter } from '../learning/counter.js';
import { messageOf } from '../errors.js';
import type { Store } from '../store/store.js';
import { CountOutbox } from './count-outbox.js';
import type { Notice } from './notices.js';
import type { SchedulerOptions } from './options.js';
import { PublishHook } from './publish-hook.js';
import { Replica } from './replica.js';
import { RunQueue } from './run-queue.js';
import type { RecomputeResult, Report } from './status.js';
import { SolvingThread } from './solving-thread.js';
import { pollMs, leaseMs, MAX_REMOTE_RUN_MS, MAX_STOP_MS } from './timing.js';

/** How often `recompute` looks whether another replica has answered. It reads memory only. */
const ANSWER_POLL_MS = 25;

/** The side of the scheduler that requests read. */
interface Serving {
  readonly isReady: () => boolean;
  readonly onChange: () => void;
  readonly coverFails: () => boolean;
  readonly onNotice: (notice: Notice) => void;
}

/** The loop of a running scheduler: sync with the store, flush the counts, start a run when one is due. */
export class SchedulerLoop {
  readonly replica: Replica;
  readonly thread: SolvingThread;
  readonly runs: RunQueue;
  readonly hook?: PublishHook;
  readonly #outbox: CountOutbox;
  #timer?: NodeJS.Timeout;
  #started = false;
  #wasScheduling = false;
  #syncIsWaiting = false;
  #coverFails = false;

  constructor(
    private readonly options: SchedulerOptions,
    store: Store,
    counter: Counter,
    private readonly serving: Serving,
  ) {
    const { log, ...plain } = options;
    this.replica = new Replica(store, options.settings, leaseMs(options.intervalMs));
    this.thread = new SolvingThread(
      { ...plain, holder: this.replica.holder },
      () => ({ secret: this.replica.secret, forgetId: this.replica.notices.forgetId, coverFails: this.#coverFails }),
      (cause) => log.error(`The scheduler's worker thread stopped and will be started again: ${cause}`),
    );
    this.#outbox = new CountOutbox(counter, this.replica, this.thread, options.learnQueries ?? false, () => {
      this.runs.outdated = true;
      this.#react();
    });
    this.runs = new RunQueue(options, this.replica, this.thread, this.#outbox, serving.onChange);
    this.hook = options.onPublish === undefined ? undefined : new PublishHook(options.onPublish, options);
    this.replica.onNotice = serving.onNotice;
    this.replica.onShared = (scheme, previousVersion) => this.hook?.announce(scheme, previousVersion);
    store.onChange?.(() => this.#syncSoon());
  }

  /** Whether this replica serves what another has published, if anything, and has that one's report. */
  get following(): boolean {
    const { replica } = this;
    return replica.connected && !replica.scheduling && !replica.onItsOwn && replica.report !== undefined;
  }

  get report(): Report | undefined {
    return this.runs.report ?? this.replica.report;
  }

  /** A replica that has no shared scheme to serve solves for itself. One that has keeps it, as the others do. */
  get #runsHere(): boolean {
    return this.replica.scheduling || this.replica.onItsOwn || !this.serving.isReady();
  }

  start(): void {
    this.#started = true;
    this.#react();
    this.#scheduleTick();
  }

  async recompute(): Promise<RecomputeResult> {
    const { replica, runs } = this;
    const giveUpAt = performance.now() + MAX_REMOTE_RUN_MS;
    const refusal = (reason: string): RecomputeResult => ({
      published: false,
      reason,
      version: replica.scheme?.version ?? 0,
    });
    let request: number | undefined;
    await this.#sync();
    await this.#outbox.deposit();
    while (performance.now() < giveUpAt && !runs.stopped) {
      if (request !== undefined && replica.answer && replica.answer.request >= request) {
        const { result } = replica.answer;
        await this.#sync();
        return result;
      }
      if (this.#runsHere) return runs.run(true);
      if (!replica.connected) return refusal('the store cannot be reached');
      if (request === undefined || replica.requested < request) request = await replica.requestRun();
      await sleep(ANSWER_POLL_MS);
    }
    return refusal('no replica carried out the run in time');
  }

  /** Resolves to whether the store has the notice. If not, it is sent when the store answers again. */
  async broadcast(notice: Notice): Promise<boolean> {
    const { replica } = this;
    replica.notices.post(notice);
    // Before the notice, so that the scheduling replica cannot take them in after it has forgotten the rest.
    if (notice.kind === 'forget') await this.#outbox.discard().catch(() => {});
    await this.#sync();
    return replica.connected && replica.notices.allSent;
  }

  async stop(): Promise<void> {
    this.runs.stopped = true;
    clearTimeout(this.#timer);
    this.hook?.stop();
    const patience = new AbortController();
    await Promise.race([this.#handOver(), sleep(MAX_STOP_MS, undefined, { signal: patience.signal })]);
    patience.abort();
    this.replica.store.close?.();
    await this.thread.close();
  }

  /** Leaves the store as the next scheduler needs it. */
  async #handOver(): Promise<void> {
    const { replica, thread, options } = this;
    if (options.store.kind === 'memory') return;
    await this.#outbox.deposit();
    if (replica.scheduling && thread.started) {
      await thread.call('saveTraffic').catch((error) => options.log.warn(`Counts were not saved: ${messageOf(error)}`));
    }
    await replica.resign();
  }

  #scheduleTick(): void {
    if (this.runs.stopped) return;
    const pause = pollMs(this.options.intervalMs);
    const untilRun = this.runs.dueAt - performance.now();
    this.#timer = setTimeout(() => void this.#tick(), untilRun > 0 ? Math.min(pause, untilRun + 1) : pause).unref();
  }

  async #tick(): Promise<void> {
    await this.#sync();
    if (!this.runs.stopped) await this.#outbox.flush();
    this.#scheduleTick();
  }

  /** A burst of notices makes one sync. */
  #syncSoon(): void {
    if (!this.#started || this.#syncIsWaiting) return;
    this.#syncIsWaiting = true;
    setImmediate(() => {
      this.#syncIsWaiting = false;
      void this.#sync();
    });
  }

  async #sync(): Promise<void> {
    if (this.runs.stopped) return;
    await this.replica.sync();
    this.#react();
  }

  #react(): void {
    const { replica, runs } = this;
    if (runs.stopped) return;
    if (this.following) runs.report = undefined;
    if (replica.scheduling && !this.#wasScheduling) runs.dueAt = 0;
    this.#wasScheduling = replica.scheduling;
    if (!this.#coverFails && this.serving.coverFails()) this.#coverFails = runs.outdated = true;
    this.serving.onChange();
    if (runs.busy || !this.#runsHere) return;
    const asked = replica.scheduling && replica.requested > (replica.answer?.request ?? 0);
    if (asked || performance.now() >= runs.dueAt) void runs.run(asked);
    else runs.runEarlyIfDue();
  }
}
