import type { Eviction } from '../catalog/eviction.js';
import { isPersonal } from '../http/cache-control.js';
import { isNotModified, revalidationOf } from '../http/conditions.js';
import {
  headerText,
  isLiveStream,
  mediaTypeOf,
  SAFE_METHODS,
  withoutHeaders,
  type Headers,
  type ReadonlyHeaders,
} from '../http/headers.js';
import { dropsEndToEnd } from '../http/hop-by-hop.js';
import { hasUpload, type Origin, type OriginRequest, type OriginResponse } from '../origin/origin.js';
import { BodyQueue } from '../wire/body-queue.js';
import { Coalescer } from './coalescer.js';
import { Download, relay } from './download.js';
import { CacheEntries, type CacheEntry, type Place } from './entry.js';
import { addressesWritten, addressOf, matcherOf } from './eviction.js';
import { FILE_RULES } from './file-rules.js';
import { HTTP_RULES, BUCKET_RULES } from './http-rules.js';
import type { CacheMemory } from './memory.js';
import type { Fetched, Rules, Validity } from './rules.js';

export interface CacheCounts {
  /** Answered with a stored body, whether or not the origin had to confirm it. */
  hits: number;
  misses: number;
  bytes: number;
}

/** A request to the origin whose answer may be stored. */
interface Fill extends Place {
  /** A write or an eviction came meanwhile, so the answer may be the old one. */
  outdated: boolean;
  entry?: CacheEntry;
}

/** The longest wait for another reader's request, which may turn out to be a long poll. */
const WAIT_MS = 750;
/** The same, where the origin's last answer to such a request was for everyone. */
const SHARED_WAIT_MS = 5_000;
/** A file that is read this often between two checks is checked in the background, this long before it is due. */
const USES_IN_DEMAND = 4;
const CHECK_AHEAD_MS = 100;
const MAX_USES = 8 * USES_IN_DEMAND;
const CONDITIONS = ['if-none-match', 'if-modified-since'];
/** Some frameworks take the method or the path from these, in place of the request's own. */
const OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override', 'x-original-url', 'x-rewrite-url'];
/** With one of these a request goes to the origin, and its answer is not stored. */
const BYPASSING = ['authorization', 'range', 'if-match', 'if-unmodified-since', ...OVERRIDES];
const NOT_NEEDED = new Error('the body is not needed');

const isConditional = (headers: ReadonlyHeaders): boolean =>
  headers['if-none-match'] !== undefined || headers['if-modified-since'] !== undefined;

/** Removes all that a queue holds, into memory of its own: a view on a larger buffer would keep all of that alive. */
function takeAll(source: BodyQueue): Buffer {
  const bytes = Buffer.allocUnsafeSlow(source.buffered);
  for (let filled = 0; source.buffered > 0;) filled += source.take(Infinity).copy(bytes, filled);
  return bytes;
}

/** Keeps an origin's hot objects in memory. */
export class Cache {
  /** Hears of each address that a write has outdated, for the caches of other processes. */
  onOutdated: ((address: string) => void) | undefined;
  /** The same origin, with this cache in front. */
  readonly origin: Origin;
  readonly #rules: Rules;
  readonly #entries: CacheEntries;
  readonly #coalescer = new Coalescer();
  readonly #fills = new Set<Fill>();
  #hits = 0;
  #misses = 0;

  constructor(
    private readonly inner: Origin,
    private readonly memory: CacheMemory,
    private readonly holdMs: number,
  ) {
    this.#rules = inner.isLocal ? FILE_RULES : inner.isApp ? HTTP_RULES : BUCKET_RULES;
    this.#entries = new CacheEntries(memory);
    this.origin = { ...inner, fetch: (request, body) => this.#fetch(request, body) };
  }

  get counts(): CacheCounts {
    return { hits: this.#hits, misses: this.#misses, bytes: this.#entries.bytes };
  }

  /** The whole answer to a plain GET, if it is here and fresh. Whoever sends it calls `countHit`. */
  peek(request: OriginRequest, encoding: string): CacheEntry | undefined {
    if (request.method !== 'GET' || !this.#isOrdinaryRead(request) || isConditional(request.headers)) return undefined;
    const entry = this.#entries.find(this.#rules.nameOf(request), encoding, () => this.#sent(request));
    if (!entry || entry.download || !entry.validity.isFresh(request.headers)) return undefined;
    this.#countUse(entry, request);
    return entry;
  }

  countHit(): void {
    this.#hits++;
  }

  forget(address: string): void {
    for (const fill of this.#fills) if (fill.address === address) fill.outdated = true;
    for (const entry of this.#entries.at(address)) entry.evict();
  }

  evict(eviction: Eviction): void {
    const matches = matcherOf(eviction);
    // Which object answers a request that is under way is not known yet.
    for (const fill of this.#fills)
      fill.outdated ||= !this.inner.isApp || this.inner.composesPages === true || matches(fill.address);
    for (const entry of this.#entries.all()) {
      const mayHoldOthers =
        this.inner.composesPages && /html/.test(mediaTypeOf(entry.validity.headers()['content-type']));
      if (mayHoldOthers || matches(entry.place.address, entry.answer.key)) entry.evict();
    }
  }

  /** A file in demand is checked shortly before it is due, so that its readers never wait for that. */
  #countUse(entry: CacheEntry, request: OriginRequest): void {
    if (++entry.uses !== USES_IN_DEMAND || !entry.validity.msLeft) return;
    this.#checkAhead(entry, { ...request, method: 'GET', headers: withoutHeaders(request.headers, CONDITIONS) });
  }

  #checkAhead(entry: CacheEntry, request: OriginRequest): void {
    const { name } = entry.place;
    const check = async (): Promise<void> => {
      if (entry.stored && this.#coalescer.wantsLeader(name)) await this.#miss(name, entry, request).catch(() => {});
      // Demand fades over a few checks, since readers come in bursts.
      entry.uses = Math.min(entry.uses, MAX_USES) >> 1;
      if (entry.stored && entry.uses >= USES_IN_DEMAND) this.#checkAhead(entry, request);
    };
    setTimeout(() => void check(), Math.max(0, entry.validity.msLeft!() - CHECK_AHEAD_MS)).unref();
  }

  #sent(request: OriginRequest): ReadonlyHeaders {
    return this.inner.headersSent?.(request) ?? request.headers;
  }

  /** Whether one stored response could answer this request and others like it. */
  #isOrdinaryRead(request: OriginRequest): boolean {
    const { method, headers } = request;
    if ((method !== 'GET' && method !== 'HEAD') || request.upgrade || hasUpload(request)) return false;
    for (const name of BYPASSING) if (headers[name] !== undefined) return false;
    return !dropsEndToEnd(headers) && !this.inner.isLoggedIn?.(request);
  }

  async #fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const { method, headers } = request;
    if (!SAFE_METHODS.has(method)) return this.#write(request, body);
    if (!this.#isOrdinaryRead(request)) return this.inner.fetch(request, body);
    const name = this.#rules.nameOf(request);
    let sent: ReadonlyHeaders | undefined;
    for (const since = performance.now(); ;) {
      const entry = this.#entries.find(
        name,
        headerText(headers['accept-encoding']),
        () => (sent ??= this.#sent(request)),
      );
      if (entry?.validity.isFresh(headers) && entry.download?.isSound !== false) {
        this.#countUse(entry, request);
        return this.#answerFrom(entry, request, body);
      }
      // A miss on a file is cheap, so in a full cache only a file in demand is worth another's place.
      const unwanted = !entry && this.inner.isLocal && this.memory.isFull && !this.#coalescer.missesAgain(name);
      if (method === 'HEAD' || unwanted) {
        this.#misses++;
        return this.inner.fetch(request, body);
      }
      const waiting = this.#coalescer.follow(name, since, entry?.validity.hasLifetime ? SHARED_WAIT_MS : WAIT_MS);
      if (!waiting) return this.#miss(name, entry, request, body);
      await waiting;
      if (body.failure) throw body.failure;
    }
  }

  #answerFrom(
    entry: CacheEntry,
    { method, headers: asked }: OriginRequest,
    body: BodyQueue | undefined,
  ): OriginResponse {
    this.#hits += Number(body !== undefined);
    const headers = entry.validity.headers();
    headers['content-length'] = String(entry.bytes.length);
    const unchanged = entry.answer.status === 200 && isNotModified(asked, headers);
    if (!unchanged && method === 'GET') return this.#send(entry, headers, body);
    body?.end();
    if (unchanged) delete headers['content-type'];
    return { ...entry.answer, headers, ...(unchanged && { status: 304 }) };
  }

  #send(entry: CacheEntry, headers: Headers, body: BodyQueue | undefined): OriginResponse {
    const { status, key, missing } = entry.answer;
    if (entry.download) {
      if (body) entry.download.join(body);
      return { status, headers, key, missing };
    }
    body?.push(entry.bytes);
    body?.end();
    return { status, headers, key, missing, entry };
  }

  /** Asks the origin, and stores what it may. Without `body`, the request is only made to fill the cache. */
  async #miss(
    name: string,
    stale: CacheEntry | undefined,
    request: OriginRequest,
    body?: BodyQueue,
  ): Promise<OriginResponse> {
    const fill: Fill = { name, address: addressOf(request.target), outdated: false };
    const finish = this.#coalescer.lead(name);
    this.#fills.add(fill);
    let response: OriginResponse;
    try {
      response = await this.#ask(fill, stale, request, body);
    } catch (error) {
      // A client that left says nothing of the object. Behind a failing origin, requests would time out one by one.
      finish(error === body?.cancelledBy ? undefined : false);
      throw error;
    } finally {
      this.#fills.delete(fill);
    }
    const bodiless = body && !fill.entry && response.status === 304 && !isPersonal(response.headers);
    finish(bodiless || fill.outdated ? undefined : fill.entry?.validity.isFresh({}) === true);
    // The reader's own copy was confirmed, and the cache still has none.
    if (bodiless && this.#coalescer.wantsLeader(name)) {
      const unconditional = { ...request, headers: withoutHeaders(request.headers, CONDITIONS) };
      this.#miss(name, stale, unconditional).catch(() => {});
    }
    return response;
  }

  async #ask(
    fill: Fill,
    stale: CacheEntry | undefined,
    request: OriginRequest,
    body: BodyQueue | undefined,
  ): Promise<OriginResponse> {
    const stored = stale?.validity.headers();
    // A reader who holds another version than ours needs the origin's own verdict on it.
    const revalidates = stored && (!isConditional(request.headers) || isNotModified(request.headers, stored));
    const headers = revalidates
      ? { ...withoutHeaders(request.headers, CONDITIONS), ...revalidationOf(stored) }
      : request.headers;
    const source = new BodyQueue();
    if (body?.failure) throw body.failure;
    if (body) [body.onCancel, source.reserve] = [() => source.cancel(body.failure!), (bytes) => body.reserve(bytes)];
    const [sent, sentAt] = [this.#sent(request), performance.now()];
    const fetched = { sent, sentAt, response: await this.inner.fetch({ ...request, headers }, source) };

    if (stale && revalidates && fetched.response.status === 304) {
      const validity = stale.download?.isSound === false ? undefined : stale.validity.renewed(fetched);
      if (!validity) return (stale.evict(), this.#ask(fill, undefined, request, body));
      stale.validity = validity;
      // Uses count toward a check only within one period.
      if (stale.uses < USES_IN_DEMAND) stale.uses = 0;
      return this.#answerFrom((fill.entry = stale), request, body);
    }
    if (fetched.response.status !== 304) stale?.evict();
    this.#misses += Number(body !== undefined);
    const validity = this.#rules.validityOf(fetched);
    const heldSince = performance.now();
    fill.entry = validity && (await this.#store(fill, fetched, validity, source));
    if (fill.entry) return this.#send(fill.entry, fetched.response.headers, body);
    if (source.cancelledBy) throw source.cancelledBy;
    if (body) void relay(source, body);
    else source.cancel(NOT_NEEDED);
    return { ...fetched.response, heldMs: performance.now() - heldSince };
  }

  /** Undefined where the body is too large or too slow, and then it is all still in `source`. */
  async #store(
    fill: Fill,
    { sent, response }: Fetched,
    validity: Validity,
    source: BodyQueue,
  ): Promise<CacheEntry | undefined> {
    const declared = response.headers['content-length'];
    const room = declared === undefined ? this.memory.maxObjectBytes : Number(declared);
    if (!this.memory.admits(room) || isLiveStream(response.headers)) return undefined;
    // The padder would hold a body of unknown length for just as long.
    if (declared === undefined && !source.ended) {
      const timer = setTimeout(() => source.interrupt(), this.holdMs);
      this.memory.outsideBytes += room;
      await source.gather(room + 1).catch(() => {});
      this.memory.outsideBytes -= room;
      clearTimeout(timer);
    }
    const whole = source.ended && (declared === undefined ? source.buffered <= room : source.buffered === room);
    if (source.failure || fill.outdated || (!whole && declared === undefined)) return undefined;

    this.#entries.find(fill.name, headerText(sent['accept-encoding']), () => sent)?.evict();
    const place = { name: fill.name, address: fill.address };
    const entry = this.#entries.add(place, response, whole ? takeAll(source) : Buffer.allocUnsafeSlow(room), validity);
    if (!whole && entry.stored) new Download(entry, source);
    return whole || entry.stored ? entry : undefined;
  }

  async #write(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    let response: OriginResponse | undefined;
    try {
      return (response = await this.inner.fetch(request, body));
    } finally {
      // A write that failed or was abandoned may still have been carried out. One that was refused has not.
      const refused = response && response.status >= 400 && response.status < 500;
      for (const address of refused ? [] : addressesWritten(request.target, request.headers, response?.headers)) {
        this.forget(address);
        this.onOutdated?.(address);
      }
    }
  }
}
