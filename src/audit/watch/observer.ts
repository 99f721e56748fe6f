import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Encoding } from '../../catalog/catalog.js';
import { readBody, type Body } from './body.js';
import {
  http1Connection,
  http2Connection,
  Http1Required,
  type Connection,
  type Reply,
  type Split,
} from './connection.js';
import type { Protocol, Site } from './site.js';
import { filledLength, Tap } from './tap.js';

/** Browsers also take brotli, and a front that re-encodes for them removes the padding. */
const ACCEPT_ENCODING: Record<Encoding, string> = { gzip: 'gzip, br', identity: 'identity' };
/** The timeout starts again after this much, so that a large object has time and a trickle does not. */
const PROGRESS_BYTES = 64 * 1024;
/** Past its size times the largest factor, plus this, a body is taken to be endless. */
const SPARE_BYTES = 256 * 1024 * 1024;
const MAX_GROWTH = 100;

/** One response. Leakage is measured on `bytes` and `records`; the rest serves to explain it. */
export interface Sighting extends Split {
  readonly target: string;
  readonly protocol: Protocol;
  readonly padsRecords: boolean;
  /** As far as an eavesdropper can tell, less the framing that depends on how it was delivered. */
  readonly length: number;
  /** All that crossed the wire. */
  readonly bytes: number;
  /** Names the sequence of TLS record lengths. */
  readonly records: string;
  readonly content: Body;
  readonly headers: IncomingHttpHeaders;
}

export class BadStatus extends Error {
  override readonly name = 'BadStatus';

  constructor(readonly status: number) {
    super(status >= 300 && status < 400 ? `status ${status}, a redirect that is not followed` : `status ${status}`);
  }
}

/** A client with one connection, which it opens again when it has to. */
export class Observer {
  readonly #site: Site;
  readonly #headers: Record<string, string>;
  #protocol: Protocol | undefined;
  #tap: Tap | undefined;
  #connection: Connection | undefined;

  constructor(site: Site, encoding: Encoding) {
    this.#site = site;
    this.#protocol = site.protocol;
    this.#headers = {
      'user-agent': 'sizeveil-audit',
      accept: '*/*',
      ...site.headers,
      'sizeveil-count': 'no',
      'accept-encoding': ACCEPT_ENCODING[encoding],
    };
  }

  async watch(target: string, size: number): Promise<Sighting> {
    const reused = this.#connection?.usable() ?? false;
    if (!reused) this.close();
    let timeout: Error | undefined;
    const timer = setTimeout(() => this.#tap?.stream.destroy((timeout = new Error('timed out'))), this.#site.timeoutMs);
    let answered = false;
    try {
      const connection = (this.#connection ??= await this.#connect());
      const tap = this.#tap!;
      tap.take();
      const reply = await connection.get(target, this.#headers);
      answered = true;
      if (reply.status !== 200) throw new BadStatus(reply.status);
      let mark = 0;
      const content = await readBody(reply, SPARE_BYTES + MAX_GROWTH * size, (sent) => {
        if (sent - mark < PROGRESS_BYTES) return;
        mark = sent;
        timer.refresh();
      });
      const seen = tap.take();
      const split = reply.split(content.sent);
      return {
        ...split,
        target,
        protocol: connection.protocol,
        padsRecords: tap.padsRecords,
        length: tap.padsRecords ? filledLength(seen) : split.head + split.body,
        bytes: seen.bytes,
        records: hash('sha256', seen.records.join()),
        content,
        headers: reply.headers,
      };
    } catch (error) {
      this.close();
      if (error instanceof Http1Required) this.#protocol = 'HTTP/1.1';
      // A server may close a kept connection just as a request is sent on it.
      else if (!reused || answered || timeout) throw timeout ?? error;
    } finally {
      clearTimeout(timer);
    }
    return this.watch(target, size);
  }

  /** The head that answers one more request, on a connection of its own. */
  async ask(target: string, headers: Record<string, string>): Promise<Pick<Reply, 'status' | 'headers'>> {
    this.close();
    const timer = setTimeout(() => this.#tap?.stream.destroy(new Error('timed out')), this.#site.timeoutMs);
    try {
      const reply = await (await this.#connect()).get(target, { ...this.#headers, ...headers });
      reply.body.on('error', () => {});
      return reply;
    } finally {
      clearTimeout(timer);
      this.close();
    }
  }

  close(): void {
    this.#tap?.stream.destroy();
    this.#tap = this.#connection = undefined;
  }

  async #connect(): Promise<Connection> {
    const tap = (this.#tap = new Tap(this.#site, this.#protocol));
    const protocol = (await tap.open()) ?? this.#protocol;
    if (this.#protocol === 'HTTP/2' && protocol !== 'HTTP/2') throw new Error('the server does not offer HTTP/2');
    return protocol === 'HTTP/2' ? http2Connection(tap, this.#site.url) : http1Connection(tap, this.#site.url);
  }
}
