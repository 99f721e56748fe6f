import { Readable } from 'node:stream';
import type { BodyQueue } from '../../wire/body-queue.js';

/** An upstream's body as the stream that @fastify/reply-from and an app's hooks expect. */
export class BodyStream extends Readable {
  constructor(readonly queue: BodyQueue) {
    super();
  }

  override _read(): void {
    this.#pushNext();
  }

  #pushNext(): void {
    const { queue } = this;
    if (queue.buffered > 0) return void this.push(queue.take(Infinity));
    if (queue.ended && !queue.failure) return void this.push(null);
    queue.gather(1).then(
      () => this.#pushNext(),
      (error: Error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    const { queue } = this;
    if (!queue.ended && !queue.failure) queue.cancel(error ?? new Error('no more of it is needed'));
    // A client that has left is no error of the upstream's.
    done(queue.cancelledBy ? null : error);
  }
}
