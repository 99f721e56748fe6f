import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, type Dispatcher } from 'undici';
import { cookieSetBy } from '../../http/cookies.js';
import { headerText, type Headers } from '../../http/headers.js';
import { COVER_NAME } from '../../wire/cover.js';
import { originConnector } from '../http/connection.js';
import { MAX_ORIGIN_HEAD_BYTES } from '../origin.js';
import { rootOf, type HttpSpec } from '../spec.js';
import { CRAWLER_NAME, type CrawlOptions } from './options.js';

/** For a connection, for a head, and between two chunks. */
const WAIT_MS = 30_000;
/** A server that is busy is asked once more, after its Retry-After or this, whichever is less. */
const MAX_RETRY_WAIT_MS = 5_000;
/** Up to here, reading an unwanted body costs less than a new connection. */
const MAX_DISCARDED_BYTES = 128 * 1024;
/** RFC 9309 asks that robots.txt be followed through so many. */
export const MAX_REDIRECTS = 5;
const MAX_COOKIES = 8;
const MAX_COOKIE_LENGTH = 4_096;

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Dispatcher.ResponseData['body'];
}

/** Whether a status says that the server is in trouble, and so nothing about the address. */
export const isFailure = (status: number): boolean => status >= 500 || status === 429;

export function redirectOf({ status, headers }: Reply, from: URL): URL | undefined {
  if (![301, 302, 303, 307, 308].includes(status) || !headers.location) return undefined;
  // A header has one character for each byte.
  return URL.parse(Buffer.from(headerText(headers.location), 'latin1').toString(), from.href) ?? undefined;
}

/** The crawl's only way out: GETs to one site, within the limits on time, bytes and connections. */
export class Connections {
  /** Between two requests. */
  delayMs = 0;
  /** Under another name than the origin's, the same server is asked, as a proxy in front would ask it. */
  root: URL;
  readonly #pool: Agent;
  readonly #origin: string;
  /** Those that redirects have set. A page's own are not kept, so each page is seen as on a first visit. */
  readonly #cookies = new Map<string, string>();
  readonly #endsAt: number;
  readonly #options: CrawlOptions;
  readonly #end = new AbortController();
  readonly #deadline: NodeJS.Timeout;
  #spent: 'time' | 'bytes' | undefined;
  #bytes = 0;
  #nextTurn = 0;

  constructor(spec: HttpSpec, options: CrawlOptions) {
    this.#options = options;
    this.root = rootOf(spec);
    this.#origin = this.root.origin;
    this.#endsAt = performance.now() + options.maxTimeMs;
    this.#pool = new Agent({
      connections: options.connections,
      connect: originConnector(spec, WAIT_MS, { rejectUnauthorized: !options.insecure }),
      headersTimeout: WAIT_MS,
      bodyTimeout: WAIT_MS,
      maxHeaderSize: MAX_ORIGIN_HEAD_BYTES,
    });
    setMaxListeners(0, this.#end.signal);
    this.#deadline = setTimeout(() => this.#stop('time'), options.maxTimeMs);
  }

  /** The limit that has ended the crawl. It reads the clock, since a timer cannot fire during long work. */
  get spent(): 'time' | 'bytes' | undefined {
    if (!this.#spent && performance.now() >= this.#endsAt) this.#stop('time');
    return this.#spent;
  }

  get cookieCount(): number {
    return this.#cookies.size;
  }

  async get(url: URL, headers: Record<string, string> = {}, mayRetry = true): Promise<Reply> {
    const { signal } = this.#end;
    signal.throwIfAborted();
    const wait = this.#nextTurn - performance.now();
    this.#nextTurn = performance.now() + Math.max(0, wait) + this.delayMs;
    if (wait > 0) await sleep(Math.min(wait, this.#options.maxTimeMs), undefined, { signal });
    const isPublic = url.origin === this.root.origin && url.origin !== this.#origin;
    const isOwn = isPublic || url.origin === this.#origin;
    const usual = {
      'user-agent': CRAWLER_NAME,
      accept: 'text/html,*/*;q=0.8',
      'accept-encoding': 'gzip',
      'sizeveil-count': 'no',
      ...(isPublic && { host: url.host, 'x-forwarded-host': url.host, 'x-forwarded-proto': url.protocol.slice(0, -1) }),
    };
    const response = await this.#pool.request({
      origin: isOwn ? this.#origin : url.origin,
      method: 'GET',
      path: url.pathname + url.search,
      headers: { ...usual, ...(isOwn && this.#credentials()), ...headers },
      signal,
    });
    const reply = { status: response.statusCode, headers: response.headers as Headers, body: response.body };
    if (isOwn && redirectOf(reply, url)) this.#keepCookies(reply.headers['set-cookie']);
    if (!mayRetry || ![429, 503].includes(reply.status)) return reply;
    await this.discard(reply);
    const asked = Number(headerText(reply.headers['retry-after']) || NaN) * 1000;
    const pause = Math.min(asked >= 0 ? asked : 1000, MAX_RETRY_WAIT_MS);
    this.#nextTurn = Math.max(this.#nextTurn, performance.now() + pause);
    return this.get(url, headers, false);
  }

  /** The body as it was sent, or undefined where it is longer than `maxBytes`. */
  async read(reply: Reply, maxBytes: number): Promise<Buffer | undefined> {
    const chunks: Buffer[] = [];
    if (Number(reply.headers['content-length']) > maxBytes) {
      reply.body.on('error', () => {}).destroy();
      return undefined;
    }
    const length = await this.count(reply, maxBytes, (chunk) => chunks.push(chunk));
    return length > maxBytes ? undefined : Buffer.concat(chunks);
  }

  /** The body's length. Reading stops once that is over `maxBytes`. */
  async count({ body }: Reply, maxBytes = Infinity, onChunk?: (chunk: Buffer) => void): Promise<number> {
    let length = 0;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      if ((this.#bytes += chunk.length) > this.#options.maxBytes) this.#stop('bytes');
      if ((length += chunk.length) > maxBytes) break;
      onChunk?.(chunk);
    }
    return length;
  }

  async discard(reply: Reply): Promise<void> {
    await this.read(reply, MAX_DISCARDED_BYTES).catch(() => undefined);
  }

  close(): Promise<void> {
    clearTimeout(this.#deadline);
    this.#end.abort();
    return this.#pool.destroy();
  }

  /** The operator's headers, with the site's cookies after the operator's own. */
  #credentials(): Record<string, string> {
    const headers: Record<string, string> = {};
    for (const [name, value] of Object.entries(this.#options.headers ?? {})) headers[name.toLowerCase()] = value;
    const cookie = [headers.cookie, ...this.#cookies.values()].filter(Boolean).join('; ');
    return cookie ? { ...headers, cookie } : headers;
  }

  #keepCookies(lines: string | string[] = []): void {
    for (const line of [lines].flat()) {
      const [name, value] = cookieSetBy(line) ?? [];
      const pair = `${name}=${value}`;
      if (!name || pair.length > MAX_COOKIE_LENGTH || name === COVER_NAME) continue;
      if (this.#cookies.has(name) || this.#cookies.size < MAX_COOKIES) this.#cookies.set(name, pair);
    }
  }

  #stop(limit: 'time' | 'bytes'): void {
    this.#spent ??= limit;
    this.#end.abort(new Error(`the crawl reached its limit on ${limit}`));
    // A request that still waits for its connection does not hear the signal.
    void this.#pool.destroy(this.#end.signal.reason as Error);
  }
}
