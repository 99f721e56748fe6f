import type { Headers } from '../http/headers.js';
import type { BodyQueue } from './body-queue.js';
import { reasonPhrase } from './heads/head.js';

/** The origin took too long. Every other failure of an origin is a 502. */
export class OriginTimeout extends Error {
  override readonly name = 'OriginTimeout';
}

/** A response that says nothing but its status: no address, path or message from further in. */
export function statusResponse(
  status: number,
  body: BodyQueue,
  headers: Headers = {},
): { status: number; headers: Headers } {
  const text = Buffer.from(`${status} ${reasonPhrase(status)}\n`);
  body.push(text);
  body.end();
  return {
    status,
    headers: { ...headers, 'content-type': 'text/plain; charset=utf-8', 'content-length': String(text.length) },
  };
}
