import { worthCompressing } from '../../wire/compress.js';
import { gzipHeaderLength, MAX_GZIP_HEADER_BYTES } from '../../wire/carriers/gzip-header.js';
import { headerText, mediaTypeOf } from '../../wire/heads/head.js';
import { formatOf, type Format } from '../../wire/carriers/in-format.js';
import type { Answer } from '../answer.js';
import type { Exchange } from '../exchange.js';
import type { PaddingOptions } from '../options.js';
import { mayHoldSecret } from './secrets.js';

const LIVE_TYPES = /^(?:text\/event-stream|multipart\/x-mixed-replace|application\/grpc.*)$/;
const USUAL_GZIP_HEADER_BYTES = 10;

/** What a response's head says of its body. */
export interface BodyFacts {
  readonly mediaType: string;
  readonly declaredSize: number | undefined;
  /** The origin's Content-Encoding, or an empty string. */
  readonly encoding: string;
  /** A whole object with no Content-Encoding. */
  readonly plain: boolean;
  readonly live: boolean;
  /** Ours to compress, if its type and size are worth it. */
  readonly mayCompress: boolean;
  /** Set where in-format filler is allowed. */
  readonly format: Format | undefined;
}

export function bodyFacts(exchange: Exchange, answer: Answer, options: PaddingOptions): BodyFacts {
  const { status, headers } = answer;
  const mediaType = mediaTypeOf(headers['content-type']);
  const length = headerText(headers['content-length']);
  const encoding = headerText(headers['content-encoding'])
    .toLowerCase()
    .replace(/^identity$/, '');
  const plain = encoding === '' && status !== 206;
  const asksForGzip = options.compress && plain && exchange.accepts.gzip;
  return {
    mediaType,
    declaredSize: /^\d{1,14}$/.test(length) ? Number(length) : undefined,
    encoding,
    plain,
    live: LIVE_TYPES.test(mediaType) || (length === '' && headers['x-accel-buffering'] === 'no'),
    mayCompress:
      asksForGzip &&
      !/\bno-transform\b/i.test(headerText(headers['cache-control'])) &&
      !mayHoldSecret(exchange, answer, mediaType),
    format:
      options.inFormat && plain && !exchange.takesWrapper && !exchange.recordBlock ? formatOf(mediaType) : undefined,
  };
}

export function wantsCompression(facts: BodyFacts, size: number): boolean {
  return facts.mayCompress && worthCompressing(facts.mediaType, size);
}

/** Whether the head that GET would send follows from more than the origin's head. */
export function headNeedsBody(facts: BodyFacts): boolean {
  return facts.declaredSize === undefined || wantsCompression(facts, facts.declaredSize) || facts.format !== undefined;
}

/** Where a gzip body's deflate stream starts, or undefined for a body that is not what its label says. */
export async function readGzipHeader({ body }: Exchange, size: number, hasBody: boolean): Promise<number | undefined> {
  if (!hasBody) return size > USUAL_GZIP_HEADER_BYTES ? USUAL_GZIP_HEADER_BYTES : undefined;
  for (const length of [USUAL_GZIP_HEADER_BYTES, MAX_GZIP_HEADER_BYTES]) {
    await body.gather(Math.min(length, size));
    const headerLength = gzipHeaderLength(body.peek(Math.min(length, size)));
    if (headerLength !== undefined) return headerLength;
  }
  return undefined;
}
