import { Worker } from 'node:worker_threads';
import { type ErrorCode, SizeveilError } from '../errors.js';
import type { SolvingOptions } from './options.js';
import type { ServingFacts, SolvingState } from './solving/state.js';
import { MAX_STEP_MS } from './timing.js';

/** Through `dist`, so that it is the built file whether this module runs from there or from `src`. */
const WORKER_FILE = new URL('../../dist/scheduler/solving/worker.js', import.meta.url);

/** By default V8 keeps 32 MB for new objects, and frees the buffers of a listing only when those are full. */
const YOUNG_HEAP_MB = 12;

type Method = Exclude<keyof SolvingState, 'learnOf'>;

export interface Call {
  readonly id: number;
  /** A scheduler's state is known by its name in the lease. */
  readonly holder: string;
  /** With the call that opens the state. */
  readonly options?: SolvingOptions;
  readonly facts: ServingFacts;
  readonly method: Method;
  readonly args: unknown[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: { message: string; code?: ErrorCode };
}

/** A thread costs tens of megabytes, so all the schedulers of a process share one. */
class SharedWorker {
  static current?: SharedWorker;
  /** What to tell each user if the thread dies. */
  readonly users = new Map<SolvingThread, (cause: string) => void>();
  readonly pending = new Map<number, { user: SolvingThread; settle: (reply: Reply) => void }>();
  // The process's own flags, such as --input-type or a loader, would break or slow the thread.
  readonly worker = new Worker(WORKER_FILE, {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
  });

  constructor() {
    let cause = 'it was ended';
    this.worker.on('message', (reply: Reply) => this.settle(reply));
    this.worker.on('error', (error) => (cause = error.message));
    this.worker.on('exit', () => {
      if (SharedWorker.current === this) SharedWorker.current = undefined;
      for (const onCrash of this.users.values()) onCrash(cause);
      for (const id of this.pending.keys()) this.settle({ id, failure: { message: `the worker stopped: ${cause}` } });
    });
  }

  settle(reply: Reply): void {
    this.pending.get(reply.id)?.settle(reply);
    this.pending.delete(reply.id);
    // The thread keeps the process alive only while someone waits for it, or for its end.
    if (this.pending.size === 0 && this.users.size > 0) this.worker.unref();
  }
}

let calls = 0;

/** One scheduler's `SolvingState` in the worker thread. The first call opens it, as does the first after a crash. */
export class SolvingThread {
  #closed = false;

  constructor(
    private readonly options: SolvingOptions,
    private readonly facts: () => ServingFacts,
    private readonly onCrash: (cause: string) => void,
  ) {}

  get started(): boolean {
    return SharedWorker.current?.users.has(this) ?? false;
  }

  async call<Name extends Method>(
    method: Name,
    ...args: Parameters<SolvingState[Name]>
  ): Promise<Awaited<ReturnType<SolvingState[Name]>>> {
    if (this.#closed) throw new Error('the scheduler has stopped');
    const { worker, users, pending } = (SharedWorker.current ??= new SharedWorker());
    const id = this.#post(worker, method, args, users.has(this) ? undefined : this.options);
    users.set(this, this.onCrash);
    worker.ref();
    const watchdog = setTimeout(() => void worker.terminate(), MAX_STEP_MS).unref();
    const { result, failure } = await new Promise<Reply>((settle) => pending.set(id, { user: this, settle }));
    clearTimeout(watchdog);
    if (failure) throw failure.code ? new SizeveilError(failure.code, failure.message) : new Error(failure.message);
    return result as Awaited<ReturnType<SolvingState[Name]>>;
  }

  /** The last to close ends the thread. */
  async close(): Promise<void> {
    this.#closed = true;
    const shared = SharedWorker.current;
    if (!shared?.users.delete(this)) return;
    for (const [id, { user }] of shared.pending) {
      if (user === this) shared.settle({ id, failure: { message: 'the scheduler has stopped' } });
    }
    if (shared.users.size > 0) return void this.#post(shared.worker, 'close', []);
    SharedWorker.current = undefined;
    await shared.worker.terminate();
  }

  /** Returns the id that the reply will have. */
  #post(worker: Worker, method: Method, args: unknown[], options?: SolvingOptions): number {
    const id = calls++;
    worker.postMessage({ id, holder: this.options.holder, options, facts: this.facts(), method, args } satisfies Call);
    return id;
  }
}
