import type { BodyQueue } from './body-queue.js';
import type { Layout, Step } from './layout.js';

/**
 * Responses leave in pieces of this length, each in one write. It is a multiple of the largest TLS record,
 * so every record but the last is full, however the object arrived.
 */
export const PIECE_BYTES = 4 * 16_384;

/** The body was not as long as its head said. */
export class BodyLengthError extends Error {
  override readonly name = 'BodyLengthError';
}

/** Cuts a laid-out body into pieces of given lengths. A piece is a list of slices. */
export class PieceCutter {
  readonly #layout: Layout;
  readonly #body: BodyQueue;
  #step: Step;
  #piece: Buffer[] = [];
  #room = 0;

  /** `head` goes before the layout's own steps. */
  constructor(layout: Layout, body: BodyQueue, head?: Buffer) {
    this.#step = head ?? 0;
    this.#layout = layout;
    this.#body = body;
  }

  /** Starts a piece, and gives it if the body already holds all that it needs. Otherwise `cut` completes it. */
  cutAtOnce(length: number, last: boolean): Buffer[] | undefined {
    const body = this.#body;
    this.#piece = [];
    this.#room = this.#append(this.#piece, length);
    return this.#room === 0 && !body.failure && (!last || (body.ended && body.buffered === 0))
      ? this.#piece
      : undefined;
  }

  /** The last piece waits for the body's proper end, so that a body that fails late never looks whole. */
  async cut(last: boolean): Promise<Buffer[]> {
    const body = this.#body;
    const piece = this.#piece;
    let length = this.#room;
    while ((length = this.#append(piece, length)) > 0) {
      await body.gather(1);
      if (body.buffered === 0) throw new BodyLengthError('the body is shorter than its Content-Length');
    }
    if (last && !body.ended) await body.gather(1);
    if (body.failure) throw body.failure;
    if (last && body.buffered > 0) throw new BodyLengthError('the body is longer than its Content-Length');
    return piece;
  }

  /** Returns the room that is left when the body runs dry. */
  #append(piece: Buffer[], room: number): number {
    while (room > 0) {
      const step = this.#step;
      let slice: Buffer;
      if (step === 0) {
        const next = this.#layout.steps.next();
        if (next.done) throw new Error('A carrier laid out fewer bytes than it promised');
        this.#step = next.value;
        continue;
      } else if (typeof step === 'number') {
        if (this.#body.buffered === 0) break;
        slice = this.#body.take(Math.min(step, room));
        this.#layout.onData?.(slice);
        this.#step = step - slice.length;
      } else {
        const fits = step.length <= room;
        slice = fits ? step : step.subarray(0, room);
        this.#step = fits ? 0 : step.subarray(room);
      }
      piece.push(slice);
      room -= slice.length;
    }
    return room;
  }
}
