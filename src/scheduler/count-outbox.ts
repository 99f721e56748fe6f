import type { Counter } from '../learning/counter.js';
import { digestedBatch } from '../learning/queries.js';
import { openRecord, sealRecord } from '../store/record.js';
import { MAX_QUEUED_BATCHES, MAX_TAKEN_BATCHES } from '../store/store.js';
import type { Replica } from './replica.js';
import type { SolvingThread } from './solving-thread.js';

/** Counts on their way from the request path to the scheduling replica's worker, through the store where need be. */
export class CountOutbox {
  #delivery?: Promise<void>;

  constructor(
    private readonly counter: Counter,
    private readonly replica: Replica,
    private readonly thread: SolvingThread,
    private readonly keepsQueries: boolean,
    /** Called when counts show that an object was solved at the wrong size. */
    private readonly onCorrection: () => void,
  ) {}

  /** Never waits for the worker: while that is busy, counts go to the store as any other replica's do. */
  async flush(): Promise<void> {
    if (this.replica.scheduling && !this.#delivery) void this.deliver();
    else await this.deposit();
  }

  /** Resolves once the worker has all that was counted here or waits in the store. */
  deliver(): Promise<void> {
    const delivery: Promise<void> = Promise.resolve(this.#delivery)
      .then(() => this.#deliver())
      // A lost batch costs a little accuracy, and the store's or the worker's failure is reported by its owner.
      .catch(() => {})
      .finally(() => {
        if (this.#delivery === delivery) this.#delivery = undefined;
      });
    return (this.#delivery = delivery);
  }

  async deposit(): Promise<void> {
    if (!this.replica.connected) return;
    const batches = this.counter.drain();
    try {
      for (; batches.length > 0; batches.shift()) {
        const batch = this.keepsQueries ? batches[0] : digestedBatch(batches[0], this.replica.secret);
        await this.replica.store.pushCounts(sealRecord('counts', batch));
      }
    } catch {
      this.counter.restore(batches);
    }
  }

  /** Drops the counts that wait in the store. */
  discard(): Promise<void> {
    return this.#take(() => Promise.resolve());
  }

  async #deliver(): Promise<void> {
    await this.#take((batches) => this.#hand(batches));
    await this.#hand(this.counter.drain());
  }

  async #take(use: (batches: Buffer[]) => Promise<void>): Promise<void> {
    for (let taken = 0; taken < MAX_QUEUED_BATCHES; taken += MAX_TAKEN_BATCHES) {
      const records = await this.replica.store.takeCounts();
      await use(records.flatMap((record) => openRecord('counts', record) ?? []));
      if (records.length < MAX_TAKEN_BATCHES) break;
    }
  }

  async #hand(batches: Buffer[]): Promise<void> {
    if (batches.length > 0 && (await this.thread.call('absorb', batches))) this.onCorrection();
  }
}
