import {
  GetObjectCommand,
  HeadObjectCommand,
  S3ServiceException,
  type GetObjectCommandInput,
} from '@aws-sdk/client-s3';
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { INDEX_PAGE } from '../../catalog/key.js';
import type { BodyQueue } from '../../wire/body-queue.js';
import type { Headers } from '../../wire/heads/head.js';
import { OriginTimeout, refuseWrite, statusResponse } from '../origin.js';
import type { Origin, OriginOptions, OriginRequest, OriginResponse } from '../origin.js';
import { pump } from '../pump.js';
import { s3Client } from './client.js';
import { type S3Spec } from '../spec.js';
import { folderLocation } from '../target.js';

/** The rest of a bucket's headers describe the bucket, and would only lengthen the head. */
const OBJECT_HEADERS = `accept-ranges cache-control content-disposition content-encoding content-language
  content-length content-range content-type etag expires last-modified`.split(/\s+/);
/** A 403 by these names is about the object. Any other is about our credentials. HEAD has no body to name one. */
const OBJECT_REFUSALS = new Set(['AccessDenied', 'InvalidObjectState', 'Unknown', 'UnknownError', '403']);

interface BucketResponse {
  readonly statusCode: number;
  readonly headers: Record<string, string>;
  readonly body: Readable;
}

function dateOf(text: string | undefined): Date | undefined {
  const time = Date.parse(text ?? '');
  return Number.isNaN(time) ? undefined : new Date(time);
}

/** All that a client gets to choose, beside the key. No query of its own reaches the bucket. */
function conditionsOf(headers: IncomingHttpHeaders): Partial<GetObjectCommandInput> {
  return {
    Range: headers.range,
    IfMatch: headers['if-match'],
    IfNoneMatch: headers['if-none-match'],
    IfModifiedSince: dateOf(headers['if-modified-since']),
    IfUnmodifiedSince: dateOf(headers['if-unmodified-since']),
  };
}

export async function s3Origin(spec: S3Spec, options: OriginOptions): Promise<Origin> {
  const client = await s3Client(spec, options.ca);

  /** The bucket's own response, since the SDK's parsed fields lose the headers' exact bytes. */
  async function ask(
    method: string,
    key: string,
    conditions: Partial<GetObjectCommandInput>,
    body: BodyQueue,
  ): Promise<BucketResponse> {
    const input = { ...conditions, Bucket: spec.bucket, Key: spec.prefix + key.slice(1) };
    // The SDK's types allow no union of commands. Only the raw response is read, which both have.
    const Command = (method === 'HEAD' ? HeadObjectCommand : GetObjectCommand) as typeof GetObjectCommand;
    const command = new Command(input);
    let response: BucketResponse | undefined;
    command.middlewareStack.add(
      (next) => async (args) => {
        const result = await next(args);
        response = result.response as BucketResponse;
        return result;
      },
      { step: 'deserialize', priority: 'low' },
    );
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), options.timeoutMs);
    body.onCancel = () => abort.abort();
    try {
      if (body.failure) throw body.failure;
      await client.send(command, { abortSignal: abort.signal });
    } catch (error) {
      if (abort.signal.aborted) throw new OriginTimeout('the bucket did not answer in time');
      if (!(error instanceof S3ServiceException) || !concernsObject(error)) throw error;
    } finally {
      clearTimeout(timer);
    }
    return response as BucketResponse;
  }

  async function fetch({ method, target, headers }: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const refusal = refuseWrite(method, body);
    if (refusal) return refusal;

    const wantsIndex = target.key.endsWith('/');
    const key = wantsIndex ? target.key + INDEX_PAGE : target.key;
    const conditions = conditionsOf(headers);
    let response = await ask(method, key, conditions, body);
    // S3 has no If-Range, and a part of a newer object would corrupt a resumed download.
    const ifRange = headers['if-range'];
    const { etag, 'last-modified': modified } = response.headers;
    if (ifRange && [206, 416].includes(response.statusCode) && ifRange !== etag && ifRange !== modified) {
      response.body.destroy();
      response = await ask(method, key, { ...conditions, Range: undefined }, body);
    }

    const status = response.statusCode;
    if ((status === 404 || status === 403) && !wantsIndex) {
      const index = await ask('HEAD', `${key}/${INDEX_PAGE}`, {}, body);
      if (index.statusCode === 200) return statusResponse(301, body, { location: folderLocation(target) });
    }
    if (status >= 400) return { ...statusResponse(status, body), key };

    const head: Headers = options.cacheControl ? { 'cache-control': options.cacheControl } : {};
    for (const name of OBJECT_HEADERS) if (response.headers[name]) head[name] = response.headers[name];
    if (status === 304 || method === 'HEAD') body.end();
    else pump(response.body, body, options.timeoutMs);
    return { status, headers: head, key };
  }

  return { fetch, close: () => client.destroy() };
}

function concernsObject(error: S3ServiceException): boolean {
  const status = error.$metadata.httpStatusCode ?? 0;
  if (status === 403) return OBJECT_REFUSALS.has(error.name);
  if (status === 400) return ['KeyTooLongError', 'InvalidObjectName', 'InvalidURI'].includes(error.name);
  return [304, 404, 412, 416].includes(status) && error.name !== 'NoSuchBucket';
}
