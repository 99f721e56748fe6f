import type { OutgoingHttpHeaders } from 'node:http2';
import { paddedSize, type Ladder } from '../scheme/ladder.js';
import { BodyQueue } from '../wire/body-queue.js';
import { FILLER_NAME } from '../wire/heads/head.js';
import { PIECE_BYTES, PieceCutter } from '../wire/pieces.js';
import type { StoredBody } from '../wire/stored-body.js';
import { decide } from './deciding/decide.js';
import type { ResponseFacts } from './deciding/facts.js';
import { headBytes } from './deciding/head.js';
import type { Plan, Situation } from './deciding/plan.js';
import { isCommon, type ClientProfile } from './deciding/profile.js';
import { writeLengthAt } from './deciding/writes.js';
import { http2Head } from './sending/sink.js';
import { drawFields, NO_BODY } from './sending/transmit.js';

/** What the prepared responses of one second may take, beside the cached bytes that they share. */
const MAX_PREPARED_BYTES = 16 * 1024 * 1024;
/** A small body is sent faster from one buffer than from its slices. Such copies may take this much of the above. */
const MAX_JOINED_BYTES = MAX_PREPARED_BYTES / 2;
const RESPONSE_OVERHEAD_BYTES = 2048;
const SLICE_OVERHEAD_BYTES = 128;

/** A plan whose body is laid out, so that it can be sent any number of times. */
export class PreparedResponse {
  /** Whether one write sends it on HTTP/1.1, whatever its cover. */
  readonly isOneWrite: boolean;
  #http1Pieces: Buffer[][] | undefined;
  /** One for each name that the filler can have. */
  readonly #http2Heads: OutgoingHttpHeaders[] = [];

  constructor(
    readonly plan: Plan,
    readonly entry: StoredBody,
    private slices: Buffer[],
    private readonly joined: boolean,
  ) {
    const { records, head, body } = plan;
    this.isOneWrite = records ? records.writes === 1 : head.length + body!.length <= PIECE_BYTES;
  }

  /** The plan with a layout that has not been read yet. */
  unread(): Plan {
    const { head, body, records } = this.plan;
    return { head, records, body: { layout: { steps: this.slices.values() }, length: body!.length } };
  }

  /** Its body, where HTTP/2 sends that in one write. */
  get onePiece(): Buffer | undefined {
    return this.joined && !this.plan.records && this.slices.length === 1 ? this.slices[0] : undefined;
  }

  /** With a fresh cover. Node copies a head, so every stream can be given the same object. */
  http2Head(): OutgoingHttpHeaders {
    const { status, headers } = this.plan.head;
    const fields = drawFields(this.plan);
    // Spreading gives the layout that V8 copies fastest.
    const head = (this.#http2Heads[fields?.[FILLER_NAME] ? 1 : 0] ??= { ...http2Head(status, headers, fields) });
    for (const name in fields) head[name] = fields[name];
    return head;
  }

  /** Its writes on HTTP/1.1, with the head. */
  http1Pieces(): Buffer[][] {
    if (this.#http1Pieces) return this.#http1Pieces;
    const { plan } = this;
    const head = headBytes(plan, drawFields(plan));
    let slices = [head, ...this.slices];
    if (this.joined && !plan.head.cover) {
      slices = [join(slices)];
      this.slices = [slices[0].subarray(head.length)];
    }
    const pieces = this.isOneWrite ? [slices] : cutIntoWrites(plan, slices, head.length + plan.body!.length);
    return plan.head.cover ? pieces : (this.#http1Pieces = pieces);
  }
}

function cutIntoWrites(plan: Plan, slices: Buffer[], total: number): Buffer[][] {
  const cutter = new PieceCutter({ steps: slices.values() }, NO_BODY);
  const pieces: Buffer[][] = [];
  for (let left = total; left > 0;) {
    const length = writeLengthAt(plan, total, pieces.length);
    pieces.push(cutter.cutAtOnce(length, (left -= length) === 0)!);
  }
  return pieces;
}

/** Outside Node's shared pool, a slab of which each small buffer would keep alive. */
function join(slices: Buffer[]): Buffer {
  const bytes = Buffer.allocUnsafeSlow(slices.reduce((sum, { length }) => sum + length, 0));
  slices.reduce((offset, slice) => offset + slice.copy(bytes, offset), 0);
  return bytes;
}

/** One stored body as it was last sent to one profile. */
interface Variant {
  readonly response: ResponseFacts;
  readonly validity: object;
  readonly ladder: Ladder;
  /** As it is sent, so after compression. */
  readonly size: number;
}

/** The responses of one second, by variant and padded size. All sites share this, and so its limit. */
interface Second {
  readonly date: string;
  readonly responses: WeakMap<Variant, Map<number, PreparedResponse>>;
  bytes: number;
}

const secondOf = (date: string): Second => ({
  date,
  bytes: 0,
  responses: new WeakMap<Variant, Map<number, PreparedResponse>>(),
});
let second = secondOf('');

/**
 * Responses for cached bodies, made by the same `decide` as any other and kept by the client's profile. The facts last
 * as long as the body. The responses hold for one second, since a head has a date and may have an age.
 */
export class PreparedResponses {
  readonly #variants = new WeakMap<StoredBody, Map<ClientProfile, Variant>>();

  /** Notes the facts of a response that was sent from `entry`. Nothing is prepared until it is asked for again. */
  remember(entry: StoredBody, { client, response, scheme }: Situation, plan: Plan): void {
    if (!plan.body || !isCommon(client) || !client.isGet || response.status === 206) return;
    // A cookie may be one reader's own, even where the body is everybody's.
    if (response.headers['set-cookie'] !== undefined) return;
    const ladder = scheme.ladders[client.encoding];
    if (this.#find(entry, client, ladder, response.target)) return;
    const size = plan.outcome && 'size' in plan.outcome ? plan.outcome.size : (plan.replacement ?? entry.bytes).length;
    const variants = this.#variants.get(entry) ?? new Map<ClientProfile, Variant>();
    const { gappedBrotli } = response.learned;
    if (!variants.has(client)) entry.grow(RESPONSE_OVERHEAD_BYTES + (gappedBrotli ? gappedBrotli.bytes.length : 0));
    this.#variants.set(entry, variants.set(client, { response, validity: entry.validity, ladder, size }));
  }

  /** Undefined where the response has to be made afresh, with the same draw. */
  get(
    entry: StoredBody,
    target: ResponseFacts['target'],
    situation: Omit<Situation, 'response'>,
  ): PreparedResponse | undefined {
    const { client, scheme, date, draw } = situation;
    const variant = this.#find(entry, client, scheme.ladders[client.encoding], target);
    if (!variant) return undefined;
    if (date !== second.date) second = secondOf(date);
    const { response, ladder, size } = variant;
    let byPaddedSize = second.responses.get(variant);
    if (!byPaddedSize) second.responses.set(variant, (byPaddedSize = new Map<number, PreparedResponse>()));
    const padded = ladder.mode === 'per-request' ? paddedSize(ladder, size, draw) : 0;
    let prepared = byPaddedSize.get(padded);
    if (!prepared && second.bytes <= MAX_PREPARED_BYTES) {
      const age = entry.validity.age?.();
      const aged = age === undefined ? response : { ...response, headers: { ...response.headers, age } };
      prepared = this.#prepare(entry, { ...situation, response: aged });
      if (prepared) byPaddedSize.set(padded, prepared);
    }
    return prepared;
  }

  #find(
    entry: StoredBody,
    client: ClientProfile,
    ladder: Ladder,
    target: ResponseFacts['target'],
  ): Variant | undefined {
    const variant = this.#variants.get(entry)?.get(client);
    if (variant?.ladder !== ladder || variant.validity !== entry.validity) return undefined;
    const { target: known, listedKey } = variant.response;
    return known?.key === target?.key && (listedKey !== undefined || known?.query === target?.query)
      ? variant
      : undefined;
  }

  #prepare(entry: StoredBody, situation: Situation): PreparedResponse | undefined {
    const plan = decide(situation);
    if (!('head' in plan) || !plan.body) return undefined;
    const { layout, length } = plan.body;
    const bytes = plan.replacement ?? entry.bytes;
    const slices = new PieceCutter(layout, BodyQueue.of(bytes)).cutAtOnce(length, true);
    if (!slices) return undefined;
    const joins = length <= PIECE_BYTES && second.bytes + length <= MAX_JOINED_BYTES;
    const views = slices.length + 2 * (plan.records?.writes ?? length / PIECE_BYTES);
    second.bytes += RESPONSE_OVERHEAD_BYTES + (joins ? length : length - bytes.length) + views * SLICE_OVERHEAD_BYTES;
    return new PreparedResponse(plan, entry, joins && slices.length > 1 ? [join(slices)] : slices, joins);
  }
}
