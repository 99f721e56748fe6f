import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool, type Dispatcher } from 'undici';
import { headerText, type Headers } from '../../wire/heads/head.js';
import { MAX_ORIGIN_HEAD_BYTES } from '../origin.js';
import type { HttpSpec } from '../spec.js';
import { CRAWLER_NAME, type CrawlOptions } from './options.js';

/** For a connection, for a head, and between two chunks. */
const WAIT_MS = 30_000;
/** A server that is busy is asked once more, after its Retry-After or this, whichever is less. */
const MAX_RETRY_WAIT_MS = 5_000;
/** Up to here, reading an unwanted body costs less than a new connection. */
const MAX_DISCARDED_BYTES = 128 * 1024;

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Dispatcher.ResponseData['body'];
}

/** The crawl's only way out: GETs to one server, within the limits on time, bytes and connections. */
export class Connections {
  /** The limit that has ended the crawl. */
  spent: 'time' | 'bytes' | undefined;
  /** Between two requests. */
  delayMs = 0;
  readonly #pool: Pool;
  readonly #options: CrawlOptions;
  readonly #end = new AbortController();
  readonly #deadline: NodeJS.Timeout;
  #bytes = 0;
  #nextTurn = 0;

  constructor({ url, ca }: HttpSpec, options: CrawlOptions) {
    this.#options = options;
    this.#pool = new Pool(new URL(url).origin, {
      connections: options.connections,
      connect: { ca, rejectUnauthorized: !options.insecure, timeout: WAIT_MS },
      headersTimeout: WAIT_MS,
      bodyTimeout: WAIT_MS,
      maxHeaderSize: MAX_ORIGIN_HEAD_BYTES,
    });
    setMaxListeners(0, this.#end.signal);
    this.#deadline = setTimeout(() => this.#stop('time'), options.maxTimeMs);
  }

  async get(url: URL, headers: Record<string, string> = {}, mayRetry = true): Promise<Reply> {
    const { signal } = this.#end;
    signal.throwIfAborted();
    const wait = this.#nextTurn - performance.now();
    this.#nextTurn = performance.now() + Math.max(0, wait) + this.delayMs;
    if (wait > 0) await sleep(Math.min(wait, this.#options.maxTimeMs), undefined, { signal });
    const given = Object.entries(this.#options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
    const usual = {
      'user-agent': CRAWLER_NAME,
      accept: 'text/html,*/*;q=0.8',
      'accept-encoding': 'gzip',
      'sizeveil-count': 'no',
    };
    const response = await this.#pool.request({
      method: 'GET',
      path: url.pathname + url.search,
      headers: { ...usual, ...(Object.fromEntries(given) as object), ...headers },
      signal,
    });
    const reply = { status: response.statusCode, headers: response.headers as Headers, body: response.body };
    if (!mayRetry || ![429, 503].includes(reply.status)) return reply;
    await this.discard(reply);
    const asked = Number(headerText(reply.headers['retry-after']) || NaN) * 1000;
    this.#nextTurn = Math.max(
      this.#nextTurn,
      performance.now() + Math.min(asked >= 0 ? asked : 1000, MAX_RETRY_WAIT_MS),
    );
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

  #stop(limit: 'time' | 'bytes'): void {
    this.spent ??= limit;
    this.#end.abort(new Error(`the crawl reached its limit on ${limit}`));
    // A request that still waits for its connection does not hear the signal.
    void this.#pool.destroy(this.#end.signal.reason as Error);
  }
}
