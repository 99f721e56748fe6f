import type { Http2Session } from 'node:http2';

/** A write that has not left by now, on a connection with room for it, is waiting for its own stream's window. */
const TURN_MS = 10;
/** Time also passes while the process stalls, and a write needs the event loop to come round before it has left. */
const LOOPS_TO_LEAVE = 3;

type Write = (left: () => void) => void;

const turnsBySession = new WeakMap<Http2Session, Turns>();

/**
 * Lets the streams of one HTTP/2 connection write one at a time. Node joins whatever is waiting into one TLS record,
 * which is then padded only once.
 */
export class Turns {
  readonly #waiting: Write[] = [];
  #busy = false;

  private constructor(private readonly session: Http2Session) {}

  static of(session: Http2Session): Turns {
    let turns = turnsBySession.get(session);
    if (!turns) turnsBySession.set(session, (turns = new Turns(session)));
    return turns;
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
    const socket = session.socket as { _handle?: { writeQueueSize?: number } } | undefined;
    return session.state.remoteWindowSize === 0 || (socket?._handle?.writeQueueSize ?? 0) > 0;
  }
}
