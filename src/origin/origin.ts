import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { BodyQueue } from '../wire/body-queue.js';
import type { StoredBody } from '../wire/stored-body.js';
import { announcesBody, type Headers } from '../http/headers.js';
import type { Target } from '../http/target.js';
import type { OriginAbilities } from './spec.js';

/**
 * The address of a request of our own. An origin that lets local addresses in must take us for an outsider, or a page
 * could be made to hold what only the proxy may see. It is nobody's address (RFC 5737).
 */
export const OUTSIDER = '192.0.2.1';
/** Node's own 16 KB is less than some origins send in cookies and policies. */
export const MAX_ORIGIN_HEAD_BYTES = 64 * 1024;

export interface OriginRequest {
  readonly method: string;
  readonly target: Target;
  readonly headers: IncomingHttpHeaders;
  /** For its address, and for the upload that `headers` announce. A request of our own has none. */
  readonly client?: IncomingMessage;
  /** The client asks to switch protocols. */
  readonly upgrade?: boolean;
}

/** Whether the client sends a body with this request. A request of our own with another method has none. */
export function hasUpload({ method, headers, client }: OriginRequest): boolean {
  if (method !== client?.method) return false;
  // HTTP/2 need not announce a body.
  return (
    announcesBody(headers) || (client as { stream?: { endAfterHeaders: boolean } }).stream?.endAfterHeaders === false
  );
}

export interface OriginResponse {
  readonly status: number;
  readonly headers: Headers;
  /** The key in the listing of the object that answers, where the origin has one. Queries do not select such objects. */
  readonly key?: string;
  /** The key that was asked for, where it proved not to exist. Another object may have answered in its place. */
  readonly missing?: string;
  /** Changes whenever a folder's file does, even where its size and date stay. */
  readonly version?: string;
  /** The origin's connection, after a 101. */
  readonly tunnel?: Duplex;
  /** It is for one reader, whatever its headers say. One cause is a connection that this reader has logged in. */
  readonly personal?: boolean;
  /** The cache's entry, where the body is that entry's bytes. */
  readonly entry?: StoredBody;
  /** How long a body of unknown length has been waited for already. */
  readonly heldMs?: number;
}

/** A source of responses. Added headers, inlining and the cache are each an origin that wraps another. */
export interface Origin extends OriginAbilities {
  /** Resolves with the head and feeds `body`, whose cancellation stops the work at any stage. */
  fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse>;
  /** The request's headers as the origin gets them, where they are not the client's own. */
  headersSent?(request: OriginRequest): Headers;
  /** Whether the origin knows the reader from an earlier login on the same connection. */
  isLoggedIn?(request: OriginRequest): boolean;
  /** Whether its pages hold other objects, so that a change to any object may change a page. */
  readonly composesPages?: boolean;
  /** The headers of its longest possible response. Unset for an app, which writes its own heads. */
  readonly longestHeaders?: Headers;
  /** The most that rules for paths add to a head, where the origin writes its own heads. */
  readonly addedHeadBytes?: number;
  /** Makes one small request, past any cache, and rejects with the cause if the origin cannot serve. */
  check(): Promise<void>;
  close?(): Promise<void> | void;
}

/** What each kind of origin implements. `openOrigin` adds the rest. */
export type BareOrigin = Omit<Origin, 'check'>;

/** A header for the objects whose key matches a glob pattern. */
export interface PathHeader {
  readonly pattern: string;
  readonly headers: Headers;
}

export interface ListedObject {
  readonly key: string;
  readonly size: number;
  /** What a gzip client is sent, where that is known to differ. A folder knows it; a bucket does not. */
  readonly gzipSize?: number;
  /** Changes whenever the object does. */
  readonly version?: string;
}

export interface OriginOptions {
  /** For the head, and between two chunks of the body. */
  readonly timeoutMs: number;
  /** For a folder's files, and for a bucket's objects that have none. */
  readonly cacheControl?: string;
  /** The key of the object that answers for those that a folder or a bucket lacks. */
  readonly fallback?: string;
  /** Added to every response. */
  readonly responseHeaders?: Headers;
  /** Added after those, in order. */
  readonly pathHeaders?: readonly PathHeader[];
  /** An HTTP origin is asked by the client's name for it. */
  readonly preserveHost?: boolean;
  /** X-Forwarded-Host and its like come from a proxy or CDN in front, and are trusted. */
  readonly behindFront?: boolean;
  /** Clients reach us over TLS. */
  readonly secure?: boolean;
  /** Told why a request was turned away, once for each cause. The message holds no path that a client asked for. */
  readonly warn?: (message: string) => void;
}
