import { BodyQueue } from '../../wire/body-queue.js';
import type { Sink } from './sink.js';

/** One instance for every response, since making an error costs more than padding a small one. */
export const CLIENT_GONE = new Error('the client has gone');

/** Writes one response at its client's pace, and cuts it where the client stalls. */
export class Sender {
  opened = false;
  closed = false;
  onClose: () => void = ignore;
  /** Called whenever a piece has left. */
  onProgress: () => void = ignore;
  #stallTimer: NodeJS.Timeout | undefined;
  #written: (() => void) | undefined;

  constructor(
    readonly sink: Sink,
    private readonly sendTimeoutMs: number,
    public body = new BodyQueue(),
  ) {}

  /** Resolves once the piece has left. Two pieces in one write would change the TLS records. */
  async write(piece: Buffer[]): Promise<void> {
    if (!this.closed) {
      await new Promise<void>((resolve) => {
        this.#written = resolve;
        this.sink.write(piece, resolve);
        if (!this.sink.holdsBytes) return;
        this.#watchForStall();
        // The client sets the pace. The kernel's buffers read ahead, so little need be held for it here.
        this.body.readAhead = 0;
      });
      this.#written = undefined;
    }
    if (this.closed) throw CLIENT_GONE;
    this.onProgress();
  }

  end(piece: Buffer[]): void {
    if (this.closed) return;
    this.#written = ignore;
    this.sink.end(piece);
    // Most responses leave at once, and need no timer.
    if (this.sink.holdsBytes && !this.closed) this.#watchForStall();
  }

  /** The response has ended, one way or another. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.#stallTimer);
    this.#written?.();
    this.onClose();
  }

  cut(): void {
    this.sink.cut();
    this.close();
  }

  #watchForStall(): void {
    if (this.#stallTimer) return void this.#stallTimer.refresh();
    this.#stallTimer = setTimeout(() => {
      if (this.#written) this.cut();
    }, this.sendTimeoutMs);
  }
}

function ignore(): void {}
