import type { Headers } from '../wire/heads/head.js';
import { BodyLengthError, PIECE_BYTES, PieceCutter } from '../wire/pieces.js';
import type { Carriage } from './carrier-choice.js';
import type { Exchange } from './exchange.js';

/** A head whose filler is in place. */
export interface FilledHead {
  readonly status: number;
  readonly headers: Headers;
  readonly length: number;
}

export function sendHeadOnly(exchange: Exchange, { status, headers }: FilledHead): void {
  exchange.sink.open(status, headers, true);
  exchange.opened = true;
  exchange.end([]);
}

/**
 * Writes a padded response in fixed pieces. The head counts toward the first piece and waits for it,
 * so the writes follow from the total alone.
 */
export async function sendInPieces(exchange: Exchange, head: FilledHead, carriage: Carriage): Promise<void> {
  const cutter = new PieceCutter(carriage.layout, exchange.body);
  let room = PIECE_BYTES - (exchange.sink.headSharesRecords ? head.length % PIECE_BYTES : 0);
  for (let left = carriage.bodyLength; ; room = PIECE_BYTES) {
    const length = Math.min(left, room);
    left -= length;
    const piece = await cutter.cut(length, left === 0);
    if (!exchange.opened) exchange.sink.open(head.status, head.headers, true);
    exchange.opened = true;
    if (left === 0) return exchange.end(piece);
    await exchange.write(piece);
  }
}

/** Passes a body on as it arrives. `onDrained` is called whenever nothing is held. */
export async function sendAsItComes(
  exchange: Exchange,
  head: FilledHead,
  size: number | undefined,
  onDrained: () => void,
): Promise<void> {
  const { body, sink } = exchange;
  sink.open(head.status, head.headers, false);
  exchange.opened = true;
  if (body.buffered === 0) sink.flush();
  for (let sent = 0; ;) {
    await body.gather(1);
    if (body.buffered === 0) {
      if (size !== undefined && sent !== size) throw new BodyLengthError('the body is shorter than its Content-Length');
      return exchange.end([]);
    }
    const slice = body.take(PIECE_BYTES);
    sent += slice.length;
    // The last byte waits for the body's proper end.
    if (size !== undefined && sent >= size) await body.gather(1);
    if (size !== undefined && sent + body.buffered > size)
      throw new BodyLengthError('the body is longer than its Content-Length');
    await exchange.write([slice]);
    if (body.buffered < PIECE_BYTES) onDrained();
  }
}
