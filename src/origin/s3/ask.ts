import {
  GetObjectCommand,
  HeadObjectCommand,
  S3ServiceException,
  type GetObjectCommandInput,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { parseHttpDate } from '../../http/date.js';
import { OriginTimeout } from '../../wire/status.js';
import type { S3Spec } from '../spec.js';
import type { ReadObject } from '../static-host.js';

/** A 403 by these names is about the object. Any other is about our credentials. HEAD has no body to name one. */
const OBJECT_REFUSALS = new Set(['AccessDenied', 'InvalidObjectState', 'Unknown', 'UnknownError', '403']);
const CORS_REQUEST_HEADERS = ['origin', 'access-control-request-method', 'access-control-request-headers'];

export interface BucketResponse {
  readonly statusCode: number;
  readonly headers: Record<string, string>;
  readonly body: Readable;
}

interface SignedRequest {
  method: string;
  headers: IncomingHttpHeaders;
}

function dateOf(text: string | undefined): Date | undefined {
  const time = parseHttpDate(text);
  return Number.isNaN(time) ? undefined : new Date(time);
}

/** All that a client gets to choose of what is signed, beside the key. No query of its own reaches the bucket. */
function conditionsOf(headers: IncomingHttpHeaders): Partial<GetObjectCommandInput> {
  return {
    Range: headers.range,
    IfMatch: headers['if-match'],
    IfNoneMatch: headers['if-none-match'],
    IfModifiedSince: dateOf(headers['if-modified-since']),
    IfUnmodifiedSince: dateOf(headers['if-unmodified-since']),
  };
}

/** The SDK has no command for a preflight. One goes to the address of a HEAD, with no credentials, as a browser's does. */
function addCors(request: SignedRequest, method: string, asked: IncomingHttpHeaders): void {
  if (method === 'OPTIONS') Object.assign(request, { method, headers: { host: request.headers.host } });
  for (const name of method === 'OPTIONS' ? CORS_REQUEST_HEADERS : ['origin']) {
    if (asked[name] !== undefined) request.headers[name] = asked[name];
  }
}

/** Whether the store's refusal is an answer for the client, and not a fault of ours. */
function isAnswer(error: S3ServiceException): boolean {
  const status = error.$metadata.httpStatusCode ?? 0;
  if (status === 403) return OBJECT_REFUSALS.has(error.name);
  if (status === 400) return ['KeyTooLongError', 'InvalidObjectName', 'InvalidURI'].includes(error.name);
  return [304, 404, 412, 416, 429, 503].includes(status) && error.name !== 'NoSuchBucket';
}

/** Gives the bucket's own responses, since the SDK's parsed fields lose the headers' exact bytes. */
export function bucketAsker(client: S3Client, spec: S3Spec, timeoutMs: number): ReadObject<BucketResponse> {
  return async (key, method, headers, body) => {
    const input = { ...conditionsOf(headers), Bucket: spec.bucket, Key: spec.prefix + key.slice(1) };
    // The SDK's types allow no union of commands. Only the raw response is read, which both have.
    const Command = (method === 'GET' ? GetObjectCommand : HeadObjectCommand) as typeof GetObjectCommand;
    const command = new Command(input);
    let response: BucketResponse | undefined;
    command.middlewareStack.add(
      (next) => async (args) => {
        addCors(args.request as SignedRequest, method, headers);
        const result = await next(args);
        response = result.response as BucketResponse;
        return result;
      },
      { step: 'deserialize', priority: 'low' },
    );
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), timeoutMs);
    body.onCancel = () => abort.abort();
    try {
      if (body.failure) throw body.failure;
      await client.send(command, { abortSignal: abort.signal });
    } catch (error) {
      if (abort.signal.aborted) throw new OriginTimeout('the bucket did not answer in time');
      const refusedPreflight = method === 'OPTIONS' && response !== undefined && response.statusCode < 500;
      if (!refusedPreflight && !(error instanceof S3ServiceException && isAnswer(error))) throw error;
    } finally {
      clearTimeout(timer);
    }
    return response as BucketResponse;
  };
}
