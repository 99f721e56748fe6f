import pLimit from 'p-limit';
import { messageOf } from '../errors.js';
import type { CountOutbox } from './count-outbox.js';
import { hasSources, type SchedulerOptions } from './options.js';
import type { Replica } from './replica.js';
import { gridLadders } from './scheme.js';
import { NOTHING_TO_SOLVE, type Outcome, type RecomputeResult, type Report, type Run } from './status.js';
import type { SolvingThread } from './solving-thread.js';
import { earlyPauseMs, retryMs } from './timing.js';

type RunKind = 'asked' | 'due' | 'early';

/** The runs, one at a time: solve in the worker, publish, report, save, compare. */
export class RunQueue {
  /** Of this replica's own last run. */
  report?: Report;
  failedRuns = 0;
  /** On the clock of `performance.now()`. */
  dueAt = 0;
  stopped = false;
  /** Whether traffic has corrected a size, or shown that the cover fails, since the last run. */
  outdated = false;
  readonly #inTurn = pLimit(1);
  #next?: Promise<RecomputeResult>;
  #awaited = false;
  #failuresInRow = 0;
  #earlyRuns = 0;
  #earlyRunAllowedAt = 0;

  constructor(
    private readonly options: SchedulerOptions,
    private readonly replica: Replica,
    private readonly thread: SolvingThread,
    private readonly outbox: CountOutbox,
    private readonly onProgress: () => void,
  ) {}

  get busy(): boolean {
    return this.#inTurn.activeCount + this.#inTurn.pendingCount > 0;
  }

  /** Whether there is anything for a worker to look at, so that an idle scheduler never starts one. */
  get hasWork(): boolean {
    return hasSources(this.options) || this.thread.started || this.replica.holdsCatalog;
  }

  /** A run that starts after this call. Calls made before it starts share it. */
  run(awaited: boolean): Promise<RecomputeResult> {
    this.#awaited ||= awaited;
    return (this.#next ??= this.#inTurn(() => {
      const kind = this.#awaited ? 'asked' : 'due';
      this.#next = undefined;
      this.#awaited = false;
      this.#earlyRuns = 0;
      return this.#run(kind);
    }));
  }

  /** Does not leave objects without a rung until the clock comes round, nor run for each one. */
  runEarlyIfDue(): void {
    const started = performance.now();
    if (!this.outdated || started < this.#earlyRunAllowedAt) return;
    this.outdated = false;
    void this.#inTurn(async () => {
      await this.#run('early');
      const now = performance.now();
      this.#earlyRunAllowedAt = now + earlyPauseMs(++this.#earlyRuns, now - started);
    });
  }

  async #run(kind: RunKind): Promise<RecomputeResult> {
    const { replica, options } = this;
    const request = replica.requested;
    const started = performance.now();
    if (kind !== 'early') this.dueAt = started + options.intervalMs;
    const lastRun: Run = { at: Date.now(), durationMs: 0, solveMs: 0, published: false, reason: '' };
    const report: Report = {
      ...(this.report ?? replica.report ?? { warnings: {} }),
      settings: options.settings,
      lastRun,
      answer: replica.answer,
    };
    const tell = (): Promise<void> => {
      lastRun.durationMs = performance.now() - started;
      this.report = structuredClone({ ...report, answer: undefined });
      this.onProgress();
      return replica.writeReport(report);
    };

    let setback: boolean;
    try {
      const outcome = await this.#solve(report, kind);
      // Where the bucket or the site could not be listed, another try is due soon.
      setback = outcome.warnings.listing !== undefined;
      await tell();
      if (outcome !== NOTHING_TO_SOLVE && replica.scheduling) await this.thread.call('save');
      // A run on the clock leaves the rest of a long comparison to the next, rather than hold it up.
      const timeLeftMs = { asked: Infinity, due: this.dueAt - performance.now(), early: 0 }[kind];
      if (report.evaluations && report.evaluations === outcome.evaluations) {
        report.evaluations = await this.thread.call('compare', timeLeftMs);
      }
    } catch (error) {
      setback = true;
      this.#recordFailure(report, messageOf(error));
    }
    if (kind !== 'early') {
      this.#failuresInRow = setback ? this.#failuresInRow + 1 : 0;
      if (setback) this.dueAt = performance.now() + retryMs(options.intervalMs, this.#failuresInRow);
    }

    const result = { published: lastRun.published, reason: lastRun.reason, version: replica.scheme?.version ?? 0 };
    if (request > (report.answer?.request ?? 0)) report.answer = { request, result };
    if (!this.stopped) await tell();
    return result;
  }

  async #solve(report: Report, kind: RunKind): Promise<Outcome> {
    const { replica, options } = this;
    if (replica.scheduling) await this.outbox.deliver();
    this.outdated = false;
    if (this.hasWork && kind !== 'early') await this.#list(kind === 'asked');
    const previous = replica.scheme;
    const outcome = this.hasWork
      ? await this.thread.call('solve', previous, replica.connected, replica.lastShared, kind === 'asked')
      : NOTHING_TO_SOLVE;
    if (this.stopped) throw new Error('the scheduler has stopped');

    let { draft, reason } = outcome;
    if (replica.disagrees && !previous) {
      draft ??= { ladders: gridLadders(options.settings), changedShare: 0, requests: 0 };
      reason = 'the settings have changed';
    }
    const published = draft !== undefined && (await replica.publish(draft, previous));
    if (draft && !published) reason = 'this replica no longer schedules';
    else Object.assign(report, { evaluations: outcome.evaluations, client: outcome.client });
    report.warnings = { ...outcome.warnings };
    Object.assign(report.lastRun, { solveMs: outcome.solveMs, published, reason });
    const { version, changedShare } = replica.scheme ?? {};
    if (published) options.log.info({ version, changedShare }, `New padded sizes are in use, because ${reason}.`);
    else options.log.debug(`Published nothing: ${reason}`);
    return outcome;
  }

  /** Caches drop what has changed before the solve starts, which may take long or fail. */
  async #list(asked: boolean): Promise<void> {
    const { replica } = this;
    // Where an earlier listing was another process's, nobody knows what has changed since.
    const takesOver = replica.scheduling && replica.holdsCatalog;
    const eviction = await this.thread.call('list', replica.connected, takesOver, asked);
    if (!eviction) return;
    replica.notices.post({ kind: 'evict', eviction });
    await replica.sync();
  }

  #recordFailure(report: Report, error: string): void {
    report.lastRun.reason ||= `the run failed: ${error}`;
    if (this.stopped) return;
    this.failedRuns++;
    report.lastRun.error = error;
    report.warnings = { ...report.warnings, run: `The last run failed, and the scheme in use stays: ${error}` };
  }
}
