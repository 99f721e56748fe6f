import { crc32 } from 'node:zlib';
import { paddedSize, type Ladder } from '../../scheme/ladder.js';
import { limitOf } from '../../scheme/limit.js';
import { FILLER_NAME, type Headers } from '../../wire/heads/head.js';
import type { Exchange } from '../exchange.js';
import { fillHead } from '../head-filler.js';
import type { PaddingOptions } from '../options.js';
import type { Tally } from '../tally.js';
import { setCover } from './cover.js';
import { dateNow, headText } from './text.js';
import { tagOfCopy, type Coding, type Copy } from './validators.js';

/** A head that is ready to leave. */
export interface FinishedHead {
  readonly status: number;
  readonly headers: Headers;
  /** What an observer takes it for. */
  readonly length: number;
  /** Too long for head-length. */
  readonly long: boolean;
  /** Set for a head with no filler, whose length the TLS records have to hide. */
  readonly text?: string;
}

/** Finishes heads: their validator, the cover, and the filler that makes them all one length. */
export class Heads {
  /** While the server drains, connections are not kept. */
  closing = false;
  readonly #options: PaddingOptions;
  readonly #tally: Tally;
  readonly #settings: string;

  constructor(options: PaddingOptions, tally: Tally) {
    this.#options = options;
    this.#tally = tally;
    const { position, compress, inFormat, headLength } = options;
    const checksum = crc32(JSON.stringify([position, compress, inFormat, headLength]));
    this.#settings = (checksum & 0xffff).toString(16).padStart(4, '0');
  }

  /** Gives the response the ETag of its copy. The origin's own bytes keep the origin's, unless a cache is shared. */
  retag(
    { shared, isRead }: Exchange,
    headers: Headers,
    ladder: Ladder,
    coding: Coding,
    size: number,
    padded: number,
  ): void {
    // The tag in the answer to a write names what was written, not that answer's body.
    if (!isRead || (coding === 'i' && !shared)) return;
    // A draw does not change an identity client's bytes, and the parts of one download must share a tag.
    const named = coding === 'i' && ladder.mode === 'per-request' ? size : padded;
    const tag = tagOfCopy(headers, { coding, settings: this.#settings, size, padded: named });
    if (tag) headers.etag = tag;
    else if ('etag' in headers) delete headers.etag;
  }

  /** Whether the client can read a copy and, if its cache is shared, could be sent that same copy today. */
  mayKeep({ accepts, takesWrapper, shared }: Exchange, ladder: Ladder, copy: Copy): boolean {
    const { coding, settings, size = 0, padded = 0 } = copy;
    const asItIs = !(shared && takesWrapper);
    const readable = { g: accepts.gzip, p: accepts.gzip, b: accepts.brotli, s: accepts.zstd, i: asItIs, f: asItIs }[
      coding
    ];
    if (!readable || !shared) return readable;
    if (settings !== this.#settings) return false;
    if (ladder.mode === 'per-object') return padded === paddedSize(ladder, size);
    return size <= padded && padded <= limitOf(ladder, size);
  }

  /** `padding` is what the head carries for the body, beyond its own fixed length. */
  fill(exchange: Exchange, status: number, headers: Headers, padding: number): FinishedHead {
    this.#complete(exchange, headers);
    const head = { format: exchange.sink.format, status, headers, padding, key: exchange.target?.key ?? '' };
    const { length, needed } = fillHead(head, this.#options);
    if (needed !== undefined) this.#tally.longHead(needed);
    return { status, headers, length, long: needed !== undefined };
  }

  /** With no filler where TLS records hide the head's length. HTTP/2 sends a head whole, so there it is filled. */
  finish(exchange: Exchange, status: number, headers: Headers): FinishedHead {
    if (!exchange.recordBlock || !exchange.sink.headSharesRecords) return this.fill(exchange, status, headers, 0);
    this.#complete(exchange, headers);
    const { headLength } = this.#options;
    const text = headText(status, headers);
    const long = text.length > headLength;
    if (long) this.#tally.longHead(text.length);
    return { status, headers, text, long, length: Math.ceil(text.length / headLength) * headLength };
  }

  #complete({ sink, shared, secure }: Exchange, headers: Headers): void {
    if (FILLER_NAME in headers) delete headers[FILLER_NAME];
    headers.date ??= dateNow();
    // A cache in front would hand one cover to everybody, or stop caching.
    if (this.#options.coverRequests && !shared) setCover(headers, secure);
    sink.prepare(headers, this.closing);
  }
}
