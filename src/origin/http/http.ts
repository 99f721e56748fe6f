import type { IncomingMessage } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { Pool } from 'undici';
import type { BodyQueue } from '../../wire/body-queue.js';
import { ResponseReceiver } from './dispatch.js';
import { headersForClient, headersForOrigin } from './headers.js';
import type { Origin, OriginOptions, OriginRequest, OriginResponse } from '../origin.js';
import type { HttpSpec } from '../spec.js';

const MAX_CONNECT_MS = 10_000;
/** Node's own 16 KB is less than some origins send in cookies and policies. */
const MAX_ORIGIN_HEAD_BYTES = 64 * 1024;

/** A stream of its own, because undici destroys a body that fails, and the client is still owed a response. */
function uploadOf(request: IncomingMessage): Readable | null {
  const { headers } = request;
  const announced = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  const open =
    request.httpVersionMajor === 2 && !(request as { stream?: { endAfterHeaders: boolean } }).stream?.endAfterHeaders;
  if (!announced && !open) return null;
  const upload = new PassThrough();
  upload.once('close', () => request.unpipe(upload).resume());
  return request.pipe(upload);
}

export function httpOrigin(spec: HttpSpec, options: OriginOptions): Origin {
  const { origin } = new URL(spec.url);
  const prefix = spec.url.slice(origin.length);
  const pool = new Pool(origin, {
    connect: { rejectUnauthorized: true, ca: spec.ca, timeout: Math.min(options.timeoutMs, MAX_CONNECT_MS) },
    headersTimeout: options.timeoutMs,
    bodyTimeout: options.timeoutMs,
    maxHeaderSize: MAX_ORIGIN_HEAD_BYTES,
  });

  function fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const { method, target, client } = request;
    const sent = {
      method,
      path: prefix + target.path + (target.query && `?${target.query}`),
      headers: headersForOrigin(client!),
      body: method === client?.method ? uploadOf(client) : null,
      upgrade: request.upgrade ? request.headers.upgrade : undefined,
      // A live stream may be silent for as long as it likes.
      bodyTimeout: request.headers.accept?.includes('text/event-stream') ? 0 : undefined,
    };
    return new Promise((resolve, reject) => {
      const onHead = ({ status, headers, tunnel }: OriginResponse): void =>
        resolve({ status, headers: tunnel ? headers : headersForClient(headers, origin, prefix), tunnel });
      pool.dispatch(sent, new ResponseReceiver(body, onHead, reject));
    });
  }

  return { fetch, upgrades: true, close: () => pool.destroy() };
}
