import type { Http2Session } from 'node:http2';
import { queuedBytes, WRITE_QUEUE } from '../../internals/write-queue.js';

/** A write that has not left by now, on a connection with room for it, is waiting for its own stream's window. */
const TURN_MS = 10;
/** Time also passes while the process stalls, and a write needs the event loop to come round before it has left. */
const LOOPS_TO_LEAVE = 3;

type Write = (left: () => void) => void;

const queues = new WeakMap<Http2Session, Http2WriteQueue>();

/**
 * Lets the streams of one HTTP/2 connection write one at a time. Node joins whatever is waiting into one TLS record,
 * which is then padded only once.
 */
export class Http2WriteQueue {
  readonly #waiting: Write[] = [];
  #busy = false;

  private constructor(private readonly session: Http2Session) {}

  static of(session: Http2Session): Http2WriteQueue {
    let queue = queues.get(session);
    if (!queue) queues.set(session, (queue = new Http2WriteQueue(session)));
    return queue;
  }

  take(write: Write): void {
    this.#waiting.push(write);
    if (!this.#busy) this.#next();
  }

  #next(): void {
    const write = this.#waiting.shift();
    this.#busy = write !== undefined;
    if (!write) return;
    let over = false;
    const pass = (): void => {
      if (over) return;
      over = true;
      clearTimeout(timer);
      this.#next();
    };
    // A paused video must not hold up the other streams.
    const passIfStuck = (loops: number): void => {
      if (over) return;
      if (this.#isBlocked()) timer.refresh();
      else if (loops < LOOPS_TO_LEAVE) setImmediate(passIfStuck, loops + 1);
      else pass();
    };
    const timer: NodeJS.Timeout = setTimeout(passIfStuck, TURN_MS, 0);
    write(pass);
  }

  #isBlocked(): boolean {
    const { session } = this;
    if (session.destroyed) return false;
    const queued = queuedBytes(session.socket);
    if (queued === undefined && !session.socket.destroyed) WRITE_QUEUE.lose();
    return session.state.remoteWindowSize === 0 || queued !== 0;
  }
}
