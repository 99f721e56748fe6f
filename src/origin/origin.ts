import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { BodyQueue } from '../wire/body-queue.js';
import { reasonPhrase, type Headers } from '../wire/heads/head.js';
import type { Target } from './target.js';

export interface OriginRequest {
  readonly method: string;
  readonly target: Target;
  readonly headers: IncomingHttpHeaders;
  /** For its upload and its address. */
  readonly client: IncomingMessage;
  /** The client asks to switch protocols. */
  readonly upgrade: boolean;
}

export interface OriginResponse {
  readonly status: number;
  readonly headers: Headers;
  /** The object's key in the listing, where the origin has one. Queries do not select such objects. */
  readonly key?: string;
  /** The origin's connection, after a 101. */
  readonly tunnel?: Duplex;
}

export interface Origin {
  /** Resolves with the head and feeds `body`, whose cancellation stops the work at any stage. */
  fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse>;
  /** Whether it can switch protocols. */
  readonly upgrades?: boolean;
  close?(): Promise<void> | void;
}

export interface ListedObject {
  readonly key: string;
  readonly size: number;
  /** What a gzip client is sent, where that is known to differ. A folder knows it; a bucket does not. */
  readonly gzipSize?: number;
}

export interface OriginOptions {
  /** For the head, and between two chunks of the body. */
  readonly timeoutMs: number;
  /** The authority that signed the origin's certificate. */
  readonly ca?: Buffer;
  /** For a folder's files, and for a bucket's objects that have none. */
  readonly cacheControl?: string;
}

/** The origin took too long. Every other failure of an origin is a 502. */
export class OriginTimeout extends Error {
  override readonly name = 'OriginTimeout';
}

/** A response that says nothing but its status: no address, path or message from further in. */
export function statusResponse(status: number, body: BodyQueue, headers: Headers = {}): OriginResponse {
  const text = Buffer.from(`${status} ${reasonPhrase(status)}\n`);
  body.push(text);
  body.end();
  return {
    status,
    headers: { ...headers, 'content-type': 'text/plain; charset=utf-8', 'content-length': String(text.length) },
  };
}

/** Folders and buckets are only read. */
export function refuseWrite(method: string, body: BodyQueue): OriginResponse | undefined {
  return method === 'GET' || method === 'HEAD' ? undefined : statusResponse(405, body, { allow: 'GET, HEAD' });
}
