import { BodyQueue } from '../wire/body-queue.js';
import { NoBufferRoom } from '../wire/buffer-pool.js';
import { dateNow } from '../wire/heads/text.js';
import { statusResponse } from '../wire/status.js';
import type { Answer, SchemeSource } from './answer.js';
import type { Buffering } from './buffering.js';
import type { RequestHead } from './client.js';
import { decide } from './deciding/decide.js';
import type { ResponseFacts } from './deciding/facts.js';
import type { Plan, Situation } from './deciding/plan.js';
import type { Sighting } from './deciding/sizes.js';
import type { Exchange } from './exchange.js';
import type { PaddingOptions } from './options.js';
import { PreparedResponses } from './prepared.js';
import { endStream, sendAsItComes, transmit } from './sending/transmit.js';
import type { Tally } from './tally.js';
import { secureRandom } from '../scheme/random.js';

/** With HTTP/2's flow control, the frames of a larger body may follow how it arrives. */
const HTTP2_PREFETCH_BYTES = 4 * 1024 * 1024;

function factsOf({ target }: Exchange, answer: Answer, own: ResponseFacts['own']): ResponseFacts {
  const { status, headers, key, missing, personal, withBody } = answer;
  const absentBody = typeof withBody === 'function' ? 'available' : withBody;
  return { status, headers, target, listedKey: key, missing, personal, absentBody, own, learned: {} };
}

/** Learns from a body what `decide` asks, and carries out its plan. */
export class Responder {
  /** While the server drains, connections are not kept. */
  closing = false;
  readonly prepared = new PreparedResponses();
  /** By a request's headers. To draw again where no prepared response would do would favour the sizes for which one does. */
  readonly #draws = new WeakMap<object, number>();

  constructor(
    private readonly options: PaddingOptions,
    private readonly scheme: SchemeSource,
    private readonly buffering: Buffering,
    private readonly tally: Tally,
  ) {}

  /** A request's one draw, which is made only if it is asked for. */
  drawFor({ headers }: RequestHead): () => number {
    return () => {
      let draw = this.#draws.get(headers);
      if (draw === undefined) this.#draws.set(headers, (draw = (this.options.random ?? secureRandom)()));
      return draw;
    };
  }

  /** Never rejects: whatever fails becomes a padded error or a cut connection. */
  async respond(exchange: Exchange, pending: Answer | Promise<Answer>, own?: 'cover'): Promise<void> {
    let answer: Answer | undefined;
    try {
      answer = await pending;
      await this.#send(exchange, answer, own);
    } catch (error) {
      if (exchange.closed) return this.buffering.release(exchange);
      this.tally.failed(error);
      const { name } = error as Error;
      const status = name === 'OriginTimeout' ? 504 : error instanceof NoBufferRoom ? 503 : 502;
      // A body that broke off is passed on as broken, whether or not any of it had left.
      const broke = status === 502 && answer && (exchange.body.failure || name === 'BodyLengthError');
      if (exchange.opened || broke) return exchange.cut();
      await this.respondWith(exchange, status);
    }
  }

  /** An error of our own. */
  async respondWith(exchange: Exchange, status: number): Promise<void> {
    this.buffering.release(exchange);
    const headers = { 'cache-control': 'no-store', ...this.options.addedHeaders };
    await this.#send(exchange, statusResponse(status, exchange.replaceBody(), headers), 'error').catch(() =>
      exchange.cut(),
    );
  }

  /** Counts a response, for the operator and for the scheduler. */
  count(request: RequestHead, { head, outcome, sighting, stream }: Plan): void {
    if (outcome && !stream?.ending) this.tally.sent(outcome);
    if (head.needed !== undefined) this.tally.longHead(head.needed);
    if (head.link) this.tally.linkedCover(head.link === 'forbidden', request.headers['sec-fetch-dest'] === 'document');
    this.#report(request, sighting);
  }

  #report({ headers }: RequestHead, sighting: Sighting | undefined): void {
    if (sighting?.missing !== undefined) this.scheme.forget(sighting.missing);
    if (sighting?.key !== undefined && headers['sizeveil-count'] !== 'no')
      this.scheme.observe(sighting.key, sighting.query, sighting.size, sighting.gzipSize);
  }

  async #send(exchange: Exchange, answer: Answer, own: ResponseFacts['own']): Promise<void> {
    const { options, scheme, buffering } = this;
    const entry = answer.entry;
    if (entry) exchange.read(entry);
    const response = factsOf(exchange, answer, own);
    if (entry) response.learned.gzip = entry.gzip;
    const draw = this.drawFor(exchange.request);
    for (;;) {
      const closes = this.closing || !exchange.sink.keepsAlive;
      const client = closes ? { ...exchange.client, closes } : exchange.client;
      const situation: Situation = { client, response, scheme, options, date: dateNow(), draw };
      const decision = decide(situation);
      if ('head' in decision) {
        if (entry) this.prepared.remember(entry, situation, decision);
        return this.#carryOut(exchange, decision);
      }
      if ('refusedWith' in decision) {
        this.#report(exchange.request, decision.sighting);
        this.tally.unpadded(decision.cause, true);
        return this.respondWith(exchange, decision.refusedWith);
      }
      if (decision.needs === 'body')
        return this.#send(exchange, await (answer.withBody as () => Promise<Answer>)(), own);
      await buffering.learn(exchange, decision, response.learned, answer.heldMs);
      const { gzip } = response.learned;
      if (entry && entry.gzip === undefined && gzip !== undefined) {
        entry.gzip = gzip;
        if (gzip) entry.grow(gzip.length);
      }
    }
  }

  async #carryOut(exchange: Exchange, plan: Plan): Promise<void> {
    const { body, replacement, stream } = plan;
    if (replacement) exchange.replaceBody(BodyQueue.of(replacement));
    if (body && exchange.client.http2 && !exchange.body.ended && body.length <= HTTP2_PREFETCH_BYTES)
      await this.buffering.prefetch(exchange, body.length);
    this.buffering.settle(exchange);
    this.count(exchange.request, plan);
    if (!stream) return transmit(exchange, plan);

    let { outcome } = plan;
    try {
      await transmit(exchange, plan);
      const size = await sendAsItComes(exchange, stream);
      const ending = stream.ending?.(size);
      outcome = ending;
      this.#report(exchange.request, ending?.sighting);
      await endStream(exchange, stream.carrier, ending?.padding ?? 0);
    } finally {
      if (stream.ending) this.tally.sent(outcome!);
    }
  }
}
