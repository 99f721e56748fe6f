import { types } from 'mime-types';
import type { IncomingHttpHeaders } from 'node:http';
import type { Headers } from '../http/headers.js';
import { folderLocation } from '../http/target.js';
import type { BodyQueue } from '../wire/body-queue.js';
import { statusResponse } from '../wire/status.js';
import { candidateKeys } from './candidates.js';
import type { OriginOptions, OriginRequest, OriginResponse } from './origin.js';

/** Answers for one object. It feeds `body` only for a GET that gets 200 or 206, and otherwise leaves it open. */
export type ReadObject<Answer = OriginResponse> = (
  key: string,
  method: string,
  headers: IncomingHttpHeaders,
  body: BodyQueue,
) => Promise<Answer>;

/** They describe the error page as an object, and would let a cache keep or resume the 404 as one. */
const NOT_FOR_ERRORS = ['accept-ranges', 'cache-control', 'content-disposition', 'etag', 'expires', 'last-modified'];
const LONGEST_SIZE = 10 ** 12 - 1;

/** A bucket says 403 of a missing key to those who may not list it. */
const isAbsent = (status: number): boolean => status === 404 || status === 403;

/** What a static host makes of its objects: index pages, paths without `.html`, a fallback and an error page. */
export async function serveSite(
  read: ReadObject,
  { method, target, headers }: OriginRequest,
  body: BodyQueue,
  { fallback, responseHeaders }: OriginOptions,
): Promise<OriginResponse> {
  if (method === 'OPTIONS' && responseHeaders?.['access-control-allow-origin']) {
    body.end();
    return { status: 204, headers: {} };
  }
  if (method !== 'GET' && method !== 'HEAD') return statusResponse(405, body, { allow: 'GET, HEAD' });

  function finish({ status, headers, version }: OriginResponse, key: string, missing?: string): OriginResponse {
    if (status >= 400) return { ...statusResponse(status, body, headers), key, missing };
    if (status === 304 || method === 'HEAD') body.end();
    return { status, headers, key, version, missing };
  }

  const [{ key: asked }, ...others] = candidateKeys(target.key, fallback);
  const own = await read(asked, method, headers, body);
  if (!isAbsent(own.status)) return finish(own, asked);

  const unconditional = { origin: headers.origin };
  for (const { key, answer } of others) {
    const probing = answer === 'redirect';
    const found = await read(key, probing ? 'HEAD' : method, answer === 'object' ? headers : unconditional, body);
    if (isAbsent(found.status)) continue;
    if (answer === 'object' || found.status !== 200) return finish(found, key, asked);
    if (probing) return statusResponse(301, body, { ...own.headers, location: folderLocation(target) });
    for (const name of NOT_FOR_ERRORS) delete found.headers[name];
    return { ...finish(found, key, asked), status: 404 };
  }
  return finish(own, asked, own.status === 404 ? asked : undefined);
}

/** The headers of a 206 from an object of a terabyte, with the longest type that a name can give. */
export function longestObjectHeaders(etagLength: number, cacheControl: string | undefined): Headers {
  return {
    'accept-ranges': 'bytes',
    'last-modified': new Date(0).toUTCString(),
    etag: `"${'0'.repeat(etagLength)}"`,
    'content-type': Object.values(types).reduce((longest, type) => (type.length > longest.length ? type : longest)),
    'content-length': String(LONGEST_SIZE),
    'content-range': `bytes ${LONGEST_SIZE}-${LONGEST_SIZE}/${LONGEST_SIZE}`,
    ...(cacheControl && { 'cache-control': cacheControl }),
  };
}
