import { Worker } from 'node:worker_threads';
import { type ErrorCode, SizeveilError } from '../errors.js';
import type { SolvingOptions } from './options.js';
import type { SolvingState } from './solving/state.js';
import { MAX_STEP_MS } from './timing.js';

/** Through `dist`, so that it is the built file whether this module runs from there or from `src`. */
const WORKER_FILE = new URL('../../dist/scheduler/solving/worker.js', import.meta.url);

export interface Call {
  readonly id: number;
  readonly method: keyof SolvingState;
  readonly args: unknown[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: { message: string; code?: ErrorCode };
}

/** The worker thread that holds the `SolvingState`. The first call starts it, as does the first after a crash. */
export class SolvingThread {
  readonly #pending = new Map<number, (reply: Reply) => void>();
  #worker?: Worker;
  #calls = 0;
  #closed = false;

  constructor(
    private readonly options: SolvingOptions,
    private readonly onCrash: (cause: string) => void,
  ) {}

  get started(): boolean {
    return this.#worker !== undefined;
  }

  async call<Method extends keyof SolvingState>(
    method: Method,
    ...args: Parameters<SolvingState[Method]>
  ): Promise<Awaited<ReturnType<SolvingState[Method]>>> {
    if (this.#closed) throw new Error('the scheduler has stopped');
    const worker = (this.#worker ??= this.#spawn());
    const id = this.#calls++;
    const watchdog = setTimeout(() => void worker.terminate(), MAX_STEP_MS).unref();
    // The thread keeps the process alive only while someone waits for it.
    worker.ref();
    worker.postMessage({ id, method, args } satisfies Call);
    const { result, failure } = await new Promise<Reply>((resolve) => this.#pending.set(id, resolve));
    clearTimeout(watchdog);
    this.#pending.delete(id);
    // Once closed, `close` is the one that waits.
    if (this.#pending.size === 0 && !this.#closed) worker.unref();
    if (failure) throw failure.code ? new SizeveilError(failure.code, failure.message) : new Error(failure.message);
    return result as Awaited<ReturnType<SolvingState[Method]>>;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#worker?.terminate();
  }

  #spawn(): Worker {
    // The process's own flags, such as --input-type or a loader, would break or slow the thread.
    const worker = new Worker(WORKER_FILE, { workerData: this.options, execArgv: [] });
    let cause = 'it was ended';
    worker.on('message', (reply: Reply) => this.#pending.get(reply.id)?.(reply));
    worker.on('error', (error) => (cause = error.message));
    worker.on('exit', () => {
      this.#worker = undefined;
      if (!this.#closed) this.onCrash(cause);
      for (const [id, settle] of this.#pending) settle({ id, failure: { message: `the worker stopped: ${cause}` } });
    });
    return worker;
  }
}
