import { LRUCache } from 'lru-cache';
import type { IncomingHttpHeaders } from 'node:http';
import { SAFE_METHODS, type Origin, type OriginRequest, type OriginResponse } from '../origin/origin.js';
import { parseTarget } from '../origin/target.js';
import { BodyQueue } from '../wire/body-queue.js';
import { headerText } from '../wire/heads/head.js';
import { KeptObjects } from './kept-objects.js';
import { Kept, type Asked, type Rules, type Validity } from './kept.js';

export interface CacheCounts {
  /** Answered with a kept body, whether or not the origin had to confirm it. */
  hits: number;
  misses: number;
  bytes: number;
}

export interface CachedResponse extends OriginResponse {
  readonly kept?: Kept;
  /** How long a body of unknown length has been waited for already. */
  readonly heldMs?: number;
}

/** Where a body goes. A kept body takes the place of the empty one that came with a 304. */
export interface BodyHolder {
  readonly body: BodyQueue;
  replaceBody(body?: BodyQueue): BodyQueue;
}

/** A request to the origin whose answer may be kept. */
interface Refresh {
  readonly name: string;
  /** A write came meanwhile, so the answer may be the old one. */
  outdated: boolean;
}

/** An object and its padded copies all count toward the bound. */
const OBJECT_SHARE = 1 / 4;
const MAX_OBJECT_BYTES = 16 * 1024 * 1024;
/** For bodies on their way in, and those that were evicted while a client still reads them. */
const IN_TRANSIT_SHARE = 1 / 2;
/** A body of known length that takes longer is passed on, and not kept. */
const MAX_FILL_MS = 10_000;
/** A request whose forerunner left early follows another, this often at most. */
const MAX_WAITS = 3;
const RECENT_NAMES = 4096;
/** Requests for what could not be kept do not wait for each other for this long. */
const UNKEPT_MS = 60_000;
/** In a full cache, a file is kept when it is asked for twice within about this long. */
const IN_DEMAND_MS = 100;

/** Whether one stored response could answer this request and others like it. */
function isOrdinaryRead({ method, headers }: Asked): boolean {
  return (
    (method === 'GET' || method === 'HEAD') &&
    headers.authorization === undefined &&
    headers.range === undefined &&
    headers['if-match'] === undefined &&
    headers['if-unmodified-since'] === undefined &&
    headers['transfer-encoding'] === undefined &&
    (headers['content-length'] ?? '0') === '0'
  );
}

const isConditional = (headers: IncomingHttpHeaders): boolean =>
  headers['if-none-match'] !== undefined || headers['if-modified-since'] !== undefined;

/** A view on a larger buffer would keep all of that alive. */
function ownCopy(bytes: Buffer): Buffer {
  if (bytes.buffer.byteLength === bytes.length) return bytes;
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

/** Keeps an origin's hot objects in memory. */
export class Cache {
  /** Hears of each name that a write has outdated, for the caches of other processes. */
  onOutdated: ((name: string) => void) | undefined;
  readonly #objects: KeptObjects;
  readonly #maxObjectBytes: number;
  /** Each resolves with whether the origin answered. */
  readonly #fetching = new Map<string, Promise<boolean>>();
  readonly #unkept = new LRUCache<string, true>({ max: RECENT_NAMES, ttl: UNKEPT_MS });
  readonly #missed = new Set<string>();
  #missedSince = 0;
  readonly #underWay = new Set<Refresh>();
  #fillingBytes = 0;
  #hits = 0;
  #misses = 0;

  constructor(
    private readonly origin: Origin,
    private readonly rules: Rules,
    bound: number,
    private readonly holdMs: number,
  ) {
    this.#objects = new KeptObjects(bound);
    this.#maxObjectBytes = Math.min(bound * OBJECT_SHARE, MAX_OBJECT_BYTES);
  }

  get counts(): CacheCounts {
    return { hits: this.#hits, misses: this.#misses, bytes: this.#objects.bytes };
  }

  /** The whole answer to a plain GET, if it is here and fresh. Whoever sends it calls `countHit`. */
  peek(asked: Asked, encoding: string): Kept | undefined {
    if (asked.method !== 'GET' || !isOrdinaryRead(asked) || isConditional(asked.headers)) return undefined;
    const kept = this.#objects.find(this.rules.nameOf(asked), asked.headers, encoding);
    return kept?.validity.isFresh(asked.headers) ? kept : undefined;
  }

  countHit(): void {
    this.#hits++;
  }

  forget(name: string): void {
    for (const refresh of this.#underWay) if (refresh.name === name) refresh.outdated = true;
    this.#objects.removeAll(name);
  }

  async fetch(request: OriginRequest, holder: BodyHolder): Promise<CachedResponse> {
    const { method, headers } = request;
    if (!SAFE_METHODS.has(method)) return this.#write(request, holder.body);
    if (!isOrdinaryRead(request)) return this.origin.fetch(request, holder.body);
    const name = this.rules.nameOf(request);
    for (let waits = 0; ; waits++) {
      const kept = this.#objects.find(name, headers, headerText(headers['accept-encoding']));
      if (kept?.validity.isFresh(headers)) {
        const answer = this.#answerFrom(kept, request, holder);
        if (answer) return answer;
      }
      if (method === 'HEAD' || isConditional(headers) || (!kept && !this.#isWorthKeeping(name))) {
        this.#misses++;
        return this.origin.fetch(request, holder.body);
      }
      const forerunner = waits < MAX_WAITS ? this.#fetching.get(name) : undefined;
      if (!forerunner || this.#unkept.has(name)) return this.#fetchForAll(name, kept, request, holder);
      await forerunner;
      if (holder.body.failure) throw holder.body.failure;
    }
  }

  /** Undefined for a condition that does not name this very copy, which is then the origin's to judge. */
  #answerFrom(kept: Kept, { method, headers: asked }: Asked, holder: BodyHolder): CachedResponse | undefined {
    const { status, key, missing } = kept;
    const headers = kept.validity.headers();
    const conditional = isConditional(asked);
    const [given, own] =
      asked['if-none-match'] === undefined
        ? [asked['if-modified-since'], headers['last-modified']]
        : [asked['if-none-match'], headers.etag];
    if (conditional && (given !== own || status !== 200)) return undefined;
    this.#hits++;
    headers['content-length'] = String(kept.bytes.length);
    if (conditional || method === 'HEAD') {
      holder.replaceBody().end();
      if (conditional) delete headers['content-type'];
      return { status: conditional ? 304 : status, headers, key, missing };
    }
    holder.replaceBody(BodyQueue.of(kept.bytes));
    return { status, headers, key, missing, kept };
  }

  #isWorthKeeping(name: string): boolean {
    if (!this.rules.cheapMisses || this.#objects.bytes + this.#maxObjectBytes <= this.#objects.bound) return true;
    const now = performance.now();
    if (now - this.#missedSince > IN_DEMAND_MS || this.#missed.size >= RECENT_NAMES) {
      this.#missed.clear();
      this.#missedSince = now;
    }
    return this.#missed.size === this.#missed.add(name).size;
  }

  async #fetchForAll(
    name: string,
    stale: Kept | undefined,
    request: OriginRequest,
    holder: BodyHolder,
  ): Promise<CachedResponse> {
    const refresh = { name, outdated: false };
    this.#underWay.add(refresh);
    const fetching = this.#refresh(refresh, stale, request, holder).finally(() => this.#underWay.delete(refresh));
    if (this.#fetching.has(name)) return fetching;
    const over = (worthWaiting: boolean): boolean => {
      this.#fetching.delete(name);
      if (worthWaiting) this.#unkept.delete(name);
      else this.#unkept.set(name, true);
      return worthWaiting;
    };
    // A client that left says nothing of the object. Behind a failing origin, requests would time out one by one.
    const left = (error: Error): boolean => error === holder.body.cancelledBy;
    this.#fetching.set(
      name,
      fetching.then(
        ({ kept }) => over(kept?.validity.isFresh({}) === true),
        (error: Error) => over(left(error)),
      ),
    );
    return fetching;
  }

  async #refresh(
    refresh: Refresh,
    stale: Kept | undefined,
    request: OriginRequest,
    holder: BodyHolder,
  ): Promise<CachedResponse> {
    const askedAt = performance.now();
    const asked = stale ? { ...request, headers: { ...request.headers, ...stale.validity.conditions } } : request;
    const response = await this.origin.fetch(asked, holder.body);
    if (stale && response.status === 304) {
      const validity = stale.validity.renewed(request, response, askedAt);
      if (validity) stale.validity = validity;
      if (validity) return this.#answerFrom(stale, request, holder)!;
    }
    if (stale) this.#objects.remove(stale);
    if (stale && response.status === 304)
      return (holder.replaceBody(), this.#refresh(refresh, undefined, request, holder));

    this.#misses++;
    const validity = this.rules.validityOf(request, response, askedAt);
    return validity ? this.#fill(refresh, request, response, validity, holder.body) : response;
  }

  async #fill(
    refresh: Refresh,
    { headers }: Asked,
    response: OriginResponse,
    validity: Validity,
    body: BodyQueue,
  ): Promise<CachedResponse> {
    const declared = response.headers['content-length'];
    const room = declared === undefined ? Math.floor(this.#maxObjectBytes) : Number(declared);
    const inTransit = this.#fillingBytes + this.#objects.lingering + room;
    if (!(room <= this.#maxObjectBytes) || inTransit > this.#objects.bound * IN_TRANSIT_SHARE) return response;

    const startedAt = performance.now();
    if (!body.ended) {
      const timer = setTimeout(() => body.interrupt(), declared === undefined ? this.holdMs : MAX_FILL_MS);
      this.#fillingBytes += room;
      // The padder finds the failure in the body, and cuts the response as it would without a cache.
      await body.gather(room + 1).catch(() => {});
      this.#fillingBytes -= room;
      clearTimeout(timer);
    }
    if (body.cancelledBy) throw body.cancelledBy;
    const whole =
      body.ended && !body.failure && (declared === undefined ? body.buffered <= room : body.buffered === room);
    const { name, outdated } = refresh;
    if (!whole || outdated) return { ...response, heldMs: performance.now() - startedAt };

    const kept = new Kept(name, response, ownCopy(body.peek(body.buffered)), validity, this.#objects);
    const rival = this.#objects.find(name, headers, headerText(headers['accept-encoding']));
    if (rival) this.#objects.remove(rival);
    this.#objects.add(kept);
    return { ...response, kept };
  }

  /** A write outdates what it names, and what its answer names (RFC 9111, section 4.4). */
  async #write(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const response = await this.origin.fetch(request, body);
    if (response.status >= 400) return response;
    const references = [response.headers.location, response.headers['content-location']].map(headerText);
    const named = references.map((reference) =>
      reference ? URL.parse(reference, `http://host${request.target.path}`) : null,
    );
    for (const target of [request.target, ...named.map((url) => url && parseTarget(url.pathname + url.search))]) {
      if (!target) continue;
      const name = this.rules.nameOf({ ...request, target });
      this.forget(name);
      this.onOutdated?.(name);
    }
    return response;
  }
}
