import { BodyQueue } from '../../wire/body-queue.js';
import { planRecords, writeLength, type RecordPlan } from '../../wire/carriers/records.js';
import { SHORTEST_HEAD_BYTES } from '../../wire/cost.js';
import { FILLER_NAME, fillerText } from '../../wire/heads/head.js';
import type { Layout } from '../../wire/layout.js';
import { PIECE_BYTES, PieceCutter } from '../../wire/pieces.js';
import type { Crowd } from '../body/ranges.js';
import type { Exchange } from '../exchange.js';
import type { FinishedHead } from '../head/heads.js';
import { sharePackets } from './packets.js';

const NO_BODY: Crowd = { padded: 0, smallest: 0 };

/** Sends a head now, with nothing of a body. With `last`, that is the whole response. */
export async function sendHead(exchange: Exchange, head: FinishedHead, last: boolean): Promise<void> {
  if (head.text !== undefined) {
    const plan = recordsFor(exchange, NO_BODY, head.length);
    return sendInRecords(exchange, head, plan, 0, BodyQueue.of(Buffer.alloc(0)), last);
  }
  exchange.open(head);
  if (last) exchange.end([]);
  else exchange.sink.flush();
}

/**
 * Writes a padded response in fixed pieces. The head counts toward the first piece and waits for it,
 * so the writes follow from the total alone.
 */
export async function sendInPieces(
  exchange: Exchange,
  head: FinishedHead,
  layout: Layout,
  length: number,
): Promise<void> {
  const cutter = new PieceCutter(layout, exchange.body);
  let room = PIECE_BYTES - (exchange.sink.headSharesRecords ? head.length % PIECE_BYTES : 0);
  for (let left = length; ; room = PIECE_BYTES) {
    room = Math.min(left, room);
    left -= room;
    const piece = cutter.cutAtOnce(room, left === 0) ?? (await cutter.cut(left === 0));
    if (!exchange.opened) exchange.open(head);
    if (left === 0) return exchange.end(piece);
    await exchange.write(piece);
  }
}

/** The records of every response in a crowd. On HTTP/1.1 they hide the head's length too. */
export function recordsFor(
  { recordBlock, sink }: Exchange,
  { smallest, padded }: Crowd,
  headLength: number,
): RecordPlan {
  if (!sink.headSharesRecords) return planRecords(recordBlock, sink.framing, smallest, padded);
  return planRecords(recordBlock, sink.framing, smallest + SHORTEST_HEAD_BYTES, padded + headLength);
}

/** Each write needs a byte, so a tiny response in a wide crowd gets a filler after all. */
export function headBytes(text: string, lacking: number): Buffer {
  if (lacking <= 0) return Buffer.from(text, 'latin1');
  const filler = fillerText(Math.max(1, lacking - `${FILLER_NAME}: \r\n`.length));
  return Buffer.from(`${text.slice(0, -2)}${FILLER_NAME}: ${filler}\r\n\r\n`, 'latin1');
}

/** Writes a response as the origin wrote it, cut so that TLS's own padding makes the records of its whole crowd. */
export async function sendInRecords(
  exchange: Exchange,
  head: FinishedHead,
  plan: RecordPlan,
  size: number,
  body = exchange.body,
  ends = true,
): Promise<void> {
  const start = head.text === undefined ? 0 : headBytes(head.text, plan.least - size - head.text.length);
  const total = size + (start === 0 ? 0 : start.length);
  const cutter = new PieceCutter({ steps: [start, size].values() }, body);
  // A body that fails before its first byte can still become an error's response.
  if (body.buffered === 0) await body.gather(1);
  await exchange.sink.openInRecords(head.status, head.headers);
  exchange.opened = true;
  const socket = ends && plan.writes > 1 && exchange.sink.headSharesRecords && exchange.response.socket;
  const flush = socket ? sharePackets(socket) : undefined;
  for (let index = 0; ; index++) {
    const last = index === plan.writes - 1;
    const piece = cutter.cutAtOnce(total && writeLength(plan, total, index), last) ?? (await cutter.cut(last));
    if (last && ends) return (exchange.end(piece), flush?.());
    await exchange.write(piece);
    if (last) return;
  }
}
