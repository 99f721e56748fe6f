import { crc32 } from 'node:zlib';
import { paddedSize, type Ladder } from '../scheme/ladder.js';
import { limitOf } from '../scheme/limit.js';
import { FILLER_NAME, type Headers } from '../wire/heads/head.js';
import type { Exchange } from './exchange.js';
import { fillHead } from './head-filler.js';
import type { PaddingOptions } from './options.js';
import type { Tally } from './tally.js';
import type { FilledHead } from './transmit.js';
import { paddedTag, type Coding, type Copy } from './validators.js';

/** Finishes heads: their validator, and the filler that makes them all one length. */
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

  /** Gives the response the ETag of its padded copy. */
  retag(headers: Headers, ladder: Ladder, coding: Coding, size: number, padded: number): string | undefined {
    // A draw does not change an identity client's bytes, and the parts of one download must share a tag.
    const named = coding === 'i' && ladder.mode === 'per-request' ? size : padded;
    const tag = paddedTag(headers, { coding, settings: this.#settings, size, padded: named });
    if (tag) headers.etag = tag;
    else if ('etag' in headers) delete headers.etag;
    return tag;
  }

  /** Whether a cached copy is one that this client could be sent today. */
  isCurrent({ accepts, takesWrapper }: Exchange, ladder: Ladder, { coding, settings, size, padded }: Copy): boolean {
    const readable = coding === 'g' ? accepts.gzip : coding === 'b' ? accepts.brotli : !takesWrapper;
    if (!readable || settings !== this.#settings) return false;
    if (ladder.mode === 'per-object') return padded === paddedSize(ladder, size);
    return size <= padded && padded <= limitOf(ladder, size);
  }

  /** `padding` is what the head carries for the body, beyond its own fixed length. */
  fill({ sink, target }: Exchange, status: number, headers: Headers, padding: number): FilledHead {
    if (FILLER_NAME in headers) delete headers[FILLER_NAME];
    headers.date ??= new Date().toUTCString();
    sink.prepare(headers, this.closing);
    const head = { format: sink.format, status, headers, padding, key: target?.key ?? '' };
    const { length, needed } = fillHead(head, this.#options);
    if (needed !== undefined) {
      this.#tally.traffic.longHeads++;
      this.#tally.warn('long-head');
    }
    return { status, headers, length };
  }
}
