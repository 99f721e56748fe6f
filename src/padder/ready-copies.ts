import type { IncomingMessage, ServerResponse } from 'node:http';
import type { StoredBody as Kept } from '../wire/stored-body.js';
import type { Ladder } from '../scheme/ladder.js';
import { writeLength, type RecordPlan } from '../wire/carriers/records.js';
import { PIECE_BYTES, PieceCutter } from '../wire/pieces.js';
import type { Carriage } from './carrier-choice.js';
import type { Client } from './client.js';
import type { Exchange } from './exchange.js';
import type { FinishedHead } from './head/heads.js';
import { headText } from './head/text.js';
import type { PaddingOptions } from './options.js';
import { headBytes } from './send/transmit.js';
import type { Sighting, Sizes } from './sizes.js';
import type { Carrier } from './tally.js';

/** A whole response as it goes on an HTTP/1.1 connection. It holds for one second, since its head has a date. */
export interface ReadyCopy {
  readonly second: number;
  readonly ladder: Ladder;
  /** Each is one write, as in the response that it was made from. */
  readonly pieces: readonly Buffer[];
  readonly carrier: Carrier;
  readonly size: number;
  readonly length: number;
  readonly onGrid: boolean;
  readonly sighting: Sighting | undefined;
}

/** What the padder has made of a kept object. */
interface Made {
  /** False where gzip saves nothing. */
  gzip?: Buffer | false;
  lastSecond: number;
  readonly bodies: Map<Carrier, Buffer>;
  readonly copies: (ReadyCopy | undefined)[];
}

/** For each piece's view on the body. */
const PIECE_OVERHEAD_BYTES = 128;

const secondNow = (): number => Math.floor(Date.now() / 1000);

export function madeOf(kept: Kept): Made {
  return ((kept as { made?: unknown }).made ??= {
    lastSecond: 0,
    bodies: new Map(),
    copies: [],
  } satisfies Made) as Made;
}

/** All that a response owes to its request, beyond the object that it names. */
function variantOf({ accepts, shared, recordBlock }: Client, { headers }: IncomingMessage): number {
  const firefox = !accepts.brotli && headers['user-agent']?.includes('Firefox/') === true;
  const facts = [
    accepts.gzip,
    accepts.brotli,
    accepts.zstd,
    shared,
    recordBlock > 0,
    headers.cookie !== undefined,
    firefox,
  ];
  return facts.reduce((bits, fact) => 2 * bits + Number(fact), 0);
}

/** Whether this response is one that other requests can be given byte for byte. */
export function isRepeatable(response: ServerResponse, options: PaddingOptions): boolean {
  return (
    response.req.httpVersion === '1.1' && response.shouldKeepAlive && response.socket !== null && !options.coverRequests
  );
}

export function findCopy(kept: Kept, client: Client, request: IncomingMessage, ladder: Ladder): ReadyCopy | undefined {
  const copy = (kept as { made?: Made }).made?.copies[variantOf(client, request)];
  return copy?.ladder === ladder && copy.second === secondNow() ? copy : undefined;
}

/** A copy pays once an object is asked for again within about a second. */
export function isInDemand(kept: Kept): boolean {
  const made = madeOf(kept);
  const before = made.lastSecond;
  return (made.lastSecond = secondNow()) - before <= 1;
}

/** The body with its padding, which outlives heads and schemes for as long as its padded size stays. */
function laidOut(kept: Kept, { body }: Exchange, size: number, { carrier, layout, bodyLength }: Carriage): Buffer {
  if (!layout || bodyLength === size) return body.peek(size);
  const { bodies } = madeOf(kept);
  const old = bodies.get(carrier);
  if (old?.length === bodyLength) return old;
  const bytes = joined(new PieceCutter(layout, body).cutAtOnce(bodyLength, true)!);
  bodies.set(carrier, bytes);
  kept.grow(bytes.length - (old?.length ?? 0));
  return bytes;
}

/** Outside Node's shared pool, a slab of which each small buffer would keep alive. */
function joined(slices: Buffer[]): Buffer {
  const bytes = Buffer.allocUnsafeSlow(slices.reduce((sum, { length }) => sum + length, 0));
  slices.reduce((offset, slice) => offset + slice.copy(bytes, offset), 0);
  return bytes;
}

function cutUp(head: Buffer, body: Buffer, plan: RecordPlan | undefined): Buffer[] {
  const total = head.length + body.length;
  const pieces: Buffer[] = [];
  for (let start = 0, end; start < total; start = end) {
    end = Math.min(total, start + (plan ? writeLength(plan, total, pieces.length) : PIECE_BYTES));
    const ofBody = body.subarray(Math.max(0, start - head.length), Math.max(0, end - head.length));
    pieces.push(start < head.length ? joined([head.subarray(start, end), ofBody]) : ofBody);
  }
  return pieces;
}

const weightOf = (copy: ReadyCopy | undefined): number =>
  copy ? copy.pieces[0].length + copy.pieces.length * PIECE_OVERHEAD_BYTES : 0;

/** Keeps a response for the requests that follow. `plan` is set for the tls carrier. */
export function makeCopy(
  kept: Kept,
  exchange: Exchange,
  head: FinishedHead,
  carriage: Carriage,
  plan: RecordPlan | undefined,
  { ladder, size, onGrid, sighting }: Sizes,
): ReadyCopy {
  const text = head.text ?? headText(head.status, head.headers);
  const start = headBytes(text, plan ? plan.least - size - text.length : 0);
  const pieces = cutUp(start, laidOut(kept, exchange, size, carriage), plan);
  const { carrier, length } = carriage;
  const copy = { second: secondNow(), ladder, pieces, carrier, size, length, onGrid, sighting };
  const { copies } = madeOf(kept);
  // Those of earlier seconds are of no more use, and may hold bodies of an earlier scheme.
  let growth = weightOf(copy);
  const variant = variantOf(exchange, exchange.request);
  copies.forEach((old, index) => {
    if (index !== variant && old?.second === copy.second) return;
    growth -= weightOf(old);
    copies[index] = undefined;
  });
  copies[variant] = copy;
  kept.grow(growth);
  return copy;
}
