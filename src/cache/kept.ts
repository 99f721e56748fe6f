import type { IncomingHttpHeaders } from 'node:http';
import type { OriginRequest, OriginResponse } from '../origin/origin.js';
import type { Headers } from '../wire/heads/head.js';

export type Asked = Pick<OriginRequest, 'method' | 'target' | 'headers'>;

/** When one stored response may be used. `encoding` stands for the request's Accept-Encoding as the origin gets it. */
export interface Validity {
  /** Whether it is an answer to this request at all, fresh or not. */
  matches(headers: IncomingHttpHeaders, encoding: string): boolean;
  isFresh(headers: IncomingHttpHeaders): boolean;
  /** A copy of its headers as they are to be sent now. */
  headers(): Headers;
  /** What asks the origin whether it still holds. */
  readonly conditions: IncomingHttpHeaders;
  /** After a 304 to a request made at `askedAt`. Undefined where that was about something else. */
  renewed(asked: Asked, response: OriginResponse, askedAt: number): Validity | undefined;
}

/** What may be stored of one kind of origin, and under which name. */
export interface Rules {
  /** Whether a miss is so cheap that, in a full cache, only an object in demand is worth another's place. */
  readonly cheapMisses: boolean;
  nameOf(asked: Asked): string;
  validityOf(asked: Asked, response: OriginResponse, askedAt: number): Validity | undefined;
}

/** Hears of changes in what a kept object takes. */
export interface Shelf {
  grew(kept: Kept): void;
  /** Bytes that have left the cache but are still being sent. */
  lingering: number;
}

/** For the headers, the name and the objects that hold them. */
const OVERHEAD_BYTES = 2048;

/** A response that the cache holds whole, with whatever the padder has made of it. */
export class Kept {
  /** What the padder has made of it. It leaves the cache with it, and counts toward the bound. */
  made: unknown;
  size: number;
  readonly status: number;
  readonly key: string | undefined;
  readonly missing: string | undefined;
  #readers = 0;
  #stored = true;

  constructor(
    readonly name: string,
    { status, key, missing }: OriginResponse,
    readonly bytes: Buffer,
    public validity: Validity,
    private readonly shelf: Shelf,
  ) {
    this.status = status;
    this.key = key;
    this.missing = missing;
    this.size = bytes.length + name.length + OVERHEAD_BYTES;
  }

  get stored(): boolean {
    return this.#stored;
  }

  /** By a negative number where something made has been dropped. */
  grow(bytes: number): void {
    this.size += bytes;
    if (this.#stored) this.shelf.grew(this);
    else if (this.#readers > 0) this.shelf.lingering += bytes;
  }

  startReading(): void {
    if (this.#readers++ === 0 && !this.#stored) this.shelf.lingering += this.size;
  }

  stopReading(): void {
    if (--this.#readers === 0 && !this.#stored) this.shelf.lingering -= this.size;
  }

  evict(): void {
    if (this.#stored && this.#readers > 0) this.shelf.lingering += this.size;
    this.#stored = false;
  }
}
