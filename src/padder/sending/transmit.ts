import type { Headers } from '../../http/headers.js';
import { BodyQueue } from '../../wire/body-queue.js';
import { MAX_FRAMED_BYTES, type StreamCarrier } from '../../wire/carriers/streams.js';
import { bareLayout } from '../../wire/layout.js';
import { BodyLengthError, PIECE_BYTES, PieceCutter } from '../../wire/pieces.js';
import { drawCover } from '../cover.js';
import { coverFields, headBytes } from '../deciding/head.js';
import type { Plan, StreamPlan } from '../deciding/plan.js';
import { writeLengthAt } from '../deciding/writes.js';
import type { Sender } from './sender.js';

export const NO_BODY = BodyQueue.of(Buffer.alloc(0));

export const drawFields = ({ head }: Plan): Headers | undefined =>
  head.cover && coverFields(head, drawCover(head.cover.secure));

/**
 * Carries out a plan, up to its stream if it has one. The head waits for the first piece, so a body that fails before
 * that can still become an error's response.
 */
export async function transmit(sender: Sender, plan: Plan): Promise<void> {
  const { sink } = sender;
  const { head, body, records, stream } = plan;
  const fields = drawFields(plan);
  const start = sink.headSharesWrites && records ? headBytes(plan, fields) : undefined;
  // Node adds its head to the first write.
  const added = sink.headSharesWrites && !start ? head.length % PIECE_BYTES : 0;
  const total = (start?.length ?? added) + (body?.length ?? 0);
  const cutter = new PieceCutter(body?.layout ?? bareLayout(0), body ? sender.body : NO_BODY, start);
  for (let index = 0, left = total; ; index++) {
    const length = writeLengthAt(plan, total, index);
    const last = (left -= length) === 0;
    const piece = cutter.cutAtOnce(index === 0 ? length - added : length, last) ?? (await cutter.cut(last));
    if (index === 0) {
      const opening = sink[records ? 'openExactly' : 'open'](head.status, head.headers, fields);
      if (opening) await opening;
      sender.opened = true;
      if (start && !last && !stream) sink.sharePackets?.();
    }
    if (last && !stream) return sender.end(piece);
    if (piece.length > 0) await sender.write(piece);
    else sink.flush?.();
    if (last) return;
  }
}

/** Passes a body on as it arrives, all but its ending, and gives its size. */
export async function sendAsItComes(sender: Sender, { carrier, size }: StreamPlan): Promise<number> {
  const { body } = sender;
  for (let sent = 0; ;) {
    await body.gather(1);
    if (body.buffered === 0) {
      if (size !== undefined && sent !== size) throw new BodyLengthError('the body is shorter than its Content-Length');
      return sent;
    }
    const slice = body.take(MAX_FRAMED_BYTES);
    sent += slice.length;
    // The last byte waits for the body's proper end.
    if (size !== undefined && sent >= size) await body.gather(1);
    if (size !== undefined && sent + body.buffered > size)
      throw new BodyLengthError('the body is longer than its Content-Length');
    await sender.write(carrier.frame(slice));
  }
}

export async function endStream(sender: Sender, carrier: StreamCarrier, padding: number): Promise<void> {
  let held: Buffer[] | undefined;
  for (const piece of carrier.ending(padding)) {
    if (held) await sender.write(held);
    held = piece;
  }
  sender.end(held ?? []);
}
