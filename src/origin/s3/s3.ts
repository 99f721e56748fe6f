import { mayContinue } from '../../http/conditions.js';
import { parseEtag } from '../../http/etag.js';
import type { Headers } from '../../http/headers.js';
import { normalKey } from '../../http/target.js';
import type { BodyQueue } from '../../wire/body-queue.js';
import { statusResponse } from '../../wire/status.js';
import { candidateKeys } from '../candidates.js';
import type { BareOrigin, OriginOptions, OriginRequest, OriginResponse } from '../origin.js';
import { pump } from '../pump.js';
import { longestObjectHeaders, serveSite, type ReadObject } from '../static-host.js';
import { abilitiesOf, type S3Spec } from '../spec.js';
import { bucketAsker, type BucketResponse } from './ask.js';
import { s3Client } from './client.js';
import { asksForOtherBytes } from './query.js';

/** The rest of a bucket's headers describe the bucket, and would only lengthen the head. */
const OBJECT_HEADERS = `accept-ranges cache-control content-disposition content-encoding content-language
  content-length content-range content-type etag expires last-modified`.split(/\s+/);
const CORS_HEADERS = 'allow-origin allow-credentials allow-methods allow-headers expose-headers max-age'
  .split(' ')
  .map((name) => `access-control-${name}`);
/** Only a preflight's answer is read for these. */
const CORS_OF_READS = CORS_HEADERS.filter((name) => !/methods|allow-headers|max-age/.test(name));
/** A store's 400 for a longer key cannot be told from other faults in the answer to a HEAD. */
const MAX_KEY_BYTES = 1024;
/** An MD5, a hyphen and the number of parts. */
const LONGEST_ETAG = 32 + 1 + 5;
/** Room for what the owners of buckets commonly set. More than that makes a long head. */
const USUAL_CACHE_CONTROL = 'public, max-age=31536000, immutable';
const USUAL_CORS = { vary: 'Origin', 'access-control-allow-origin': 'https://www.example.com' };
const NO_VERSIONS = 'A request named a versionId or partNumber, and got 400: only whole, current objects are served.';
const THROTTLED = 'The store asks for fewer requests, and clients get 503. Use --cache, or a CDN in front.';

function picked({ headers }: BucketResponse, names: string[]): Headers {
  const head: Headers = {};
  for (const name of names) if (headers[name]) head[name] = headers[name];
  return head;
}

function objectHead(response: BucketResponse, cacheControl: string | undefined): Headers {
  const head = picked(response, [...OBJECT_HEADERS, ...CORS_OF_READS]);
  // It names the framing of the upload, which the store has taken off.
  const codings = response.headers['content-encoding']?.split(/\s*,\s*/).filter((one) => !/^aws-chunked$/i.test(one));
  if (codings?.[0]) head['content-encoding'] = codings.join(', ');
  else delete head['content-encoding'];
  // A 304 need not repeat the object's own policy, which ours would then replace in a cache.
  if (response.statusCode === 304) return head;
  if (cacheControl) head['cache-control'] ??= cacheControl;
  // A store says so only to requests with an Origin, and a cache would give those the copy without CORS.
  head.vary = 'Origin';
  return head;
}

export async function s3Origin(spec: S3Spec, options: OriginOptions): Promise<BareOrigin> {
  const client = await s3Client(spec);
  const ask = bucketAsker(client, spec, options.timeoutMs);

  const read: ReadObject = async (key, method, headers, body) => {
    if (Buffer.byteLength(spec.prefix + key.slice(1)) > MAX_KEY_BYTES) return { status: 404, headers: {} };
    let response = await ask(key, method, headers, body);
    // S3 has no If-Range, and a part of a newer object would corrupt a resumed download.
    if (headers['if-range'] && [206, 416].includes(response.statusCode)) {
      // A 416 comes without validators.
      const current = response.statusCode === 416 ? await ask(key, 'HEAD', {}, body) : response;
      if (!mayContinue(headers, current.headers)) {
        response.body.destroy();
        response = await ask(key, method, { ...headers, range: undefined }, body);
      }
    }

    const status = response.statusCode;
    // Ceph's 304 does not say which tag it confirms.
    const offered = headers['if-none-match'];
    if (status === 304 && offered && parseEtag(offered)) response.headers.etag ??= offered;
    if (status < 400) {
      if (status !== 304 && method === 'GET') pump(response.body, body, options.timeoutMs);
      return { status, headers: objectHead(response, options.cacheControl) };
    }
    const head: Headers = { ...picked(response, [...CORS_OF_READS, 'content-range', 'retry-after']), vary: 'Origin' };
    if (status === 416 && !head['content-range']) {
      const whole = await ask(key, 'HEAD', {}, body);
      if (whole.statusCode === 200) head['content-range'] = `bytes */${whole.headers['content-length']}`;
    }
    if (status !== 503 && status !== 429) return { status, headers: head };
    options.warn?.(THROTTLED);
    return { status: 503, headers: head };
  };

  async function preflight({ target, headers }: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const response = await ask(candidateKeys(target.key)[0].key, 'OPTIONS', headers, body);
    const status = response.statusCode;
    if (status >= 300) return statusResponse(status === 503 ? status : 403, body);
    body.end();
    return { status, headers: { ...picked(response, [...CORS_HEADERS, 'vary']), 'content-length': '0' } };
  }

  const ownCors = options.responseHeaders?.['access-control-allow-origin'] !== undefined;

  async function fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const { method, target, headers } = request;
    if (method === 'OPTIONS' && headers.origin !== undefined && !ownCors) return preflight(request, body);
    if (asksForOtherBytes(target.query)) return (options.warn?.(NO_VERSIONS), statusResponse(400, body));
    // A key may really hold `/./` or `//`. Where none does, the path means what it would in a folder.
    const key = normalKey(target.key);
    const literal =
      key === target.key || (await read(candidateKeys(target.key)[0].key, 'HEAD', {}, body)).status === 200;
    return serveSite(read, literal ? request : { ...request, target: { ...target, key } }, body, options);
  }

  const { cacheControl = '' } = options;
  const longestControl = cacheControl.length > USUAL_CACHE_CONTROL.length ? cacheControl : USUAL_CACHE_CONTROL;
  return {
    ...abilitiesOf(spec),
    fetch,
    longestHeaders: { ...longestObjectHeaders(LONGEST_ETAG, longestControl), ...USUAL_CORS },
    close: () => client.destroy(),
  };
}
