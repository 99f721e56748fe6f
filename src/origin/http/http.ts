import { PassThrough, type Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { Pool } from 'undici';
import { nextBatch } from '../../wire/batch.js';
import type { BodyQueue } from '../../wire/body-queue.js';
import {
  MAX_ORIGIN_HEAD_BYTES,
  SAFE_METHODS,
  statusResponse,
  type Origin,
  type OriginOptions,
  type OriginRequest,
  type OriginResponse,
} from '../origin.js';
import type { HttpSpec } from '../spec.js';
import { originConnector, wasStale } from './connection.js';
import { ResponseReceiver } from './dispatch.js';
import { headersForOrigin, leavesPrefix, namesOf, upstreamOf } from '../../http/names/request-headers.js';
import { headersForClient, translateForClient } from '../../http/names/response-headers.js';

/** For requests of our own, which an origin must not take for local ones. It is nobody's address (RFC 5737). */
const NO_CLIENT = '192.0.2.1';

/** A stream of its own, because undici destroys a body that fails, and the client is still owed a response. */
function uploadOf({ method, headers, client }: OriginRequest): Readable | null {
  if (method !== client?.method) return null;
  const announced = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  const { stream } = client as { stream?: { endAfterHeaders: boolean } };
  // HTTP/2 need not announce an upload. A read with other headers than the client's is one of our own.
  const open = stream?.endAfterHeaders === false && (headers === client.headers || !SAFE_METHODS.has(method));
  if (!announced && !open) return null;
  const upload = new PassThrough();
  upload.once('close', () => client.unpipe(upload).resume());
  return client.pipe(upload);
}

export function httpOrigin(spec: HttpSpec, options: OriginOptions): Origin {
  const upstream = upstreamOf(spec.url, options);
  const settings = {
    connect: originConnector(options.timeoutMs, spec.ca),
    headersTimeout: options.timeoutMs,
    bodyTimeout: options.timeoutMs,
    maxHeaderSize: MAX_ORIGIN_HEAD_BYTES,
  };
  const kept = new Pool(upstream.origin, settings);
  // For a second try, since the other idle connections may be as stale as the first.
  const fresh = new Pool(upstream.origin, { ...settings, pipelining: 0 });
  const servername = upstream.origin.hostname;

  function fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const { method, target, headers } = request;
    const socket = request.client?.socket as Partial<TLSSocket> | undefined;
    const url = target.query || target.emptyQuery ? `${target.path}?${target.query}` : target.path;
    const names = namesOf(upstream, headers, url, socket?.encrypted ?? options.secure ?? false);
    if (leavesPrefix(method, headers, names)) return Promise.resolve(statusResponse(400, body));

    const sent = {
      method,
      path: upstream.prefix + url,
      headers: headersForOrigin(headers, upstream, names, socket?.remoteAddress ?? NO_CLIENT),
      body: uploadOf(request),
      upgrade: request.upgrade ? headers.upgrade : undefined,
      // A live stream may be silent for as long as it likes.
      bodyTimeout: headers.accept?.includes('text/event-stream') ? 0 : undefined,
      // undici would connect anew for each name in Host.
      servername,
    };
    if (!sent.body && 'content-length' in sent.headers) sent.headers['content-length'] = '0';
    return new Promise((resolve, reject) => {
      const onHead = ({ status, headers, tunnel }: OriginResponse): void => {
        const response = { status, headers: (tunnel ? translateForClient : headersForClient)(headers, names), tunnel };
        // A stream or a tunnel may fail meanwhile, and what it had sent by then would be lost.
        resolve(tunnel || !headers['content-length'] ? response : nextBatch().then(() => response));
      };
      const onError = (error: Error): void => {
        if (wasStale(error) && SAFE_METHODS.has(method) && !sent.body) return void fresh.dispatch(sent, receiver);
        body.fail(error);
        reject(error);
      };
      const receiver = new ResponseReceiver(body, onHead, onError);
      kept.dispatch(sent, receiver);
    });
  }

  return { fetch, isApp: true, close: async () => void (await Promise.all([kept.destroy(), fresh.destroy()])) };
}
