import { headerText, isLiveStream, mediaTypeOf, type Headers } from '../../http/headers.js';
import type { GappedBrotli } from '../../wire/carriers/brotli-gap.js';
import { formatOf, type Format } from '../../wire/carriers/in-format.js';
import type { Situation } from './plan.js';

/** All that deciding sees of a response. Deciding changes none of it. */
export interface ResponseFacts {
  readonly status: number;
  /** It came over a connection that one reader has logged in. */
  readonly personal?: boolean;
  readonly headers: Readonly<Headers>;
  /** What was asked for. Undefined for a malformed request. */
  readonly target: { readonly key: string; readonly query: string } | undefined;
  /** The key in the origin's listing of the object that answers, and the key that proved not to exist. */
  readonly listedKey?: string;
  readonly missing?: string;
  /** Set for an answer to HEAD that came without its body. */
  readonly absentBody?: 'available' | 'unavailable';
  /** Set where we answer ourselves. */
  readonly own?: 'error' | 'cover';
  readonly learned: Learned;
}

/** The answers to the questions that were asked about a body. False means that there is none to be had. */
export interface Learned {
  size?: number | false;
  gzip?: Buffer | false;
  gappedBrotli?: GappedBrotli | false;
  /** The body's first bytes. */
  start?: Buffer | false;
}

/** What a response's head says of its body. */
export interface BodyFacts {
  readonly mediaType: string;
  readonly declaredSize: number | undefined;
  /** The origin's Content-Encoding, or an empty string. */
  readonly encoding: string;
  /** A whole object with no Content-Encoding. */
  readonly plain: boolean;
  readonly live: boolean;
  /** Set where in-format filler is allowed. */
  readonly format: Format | undefined;
}

export function bodyFacts({ client, response: { status, headers }, options }: Situation): BodyFacts {
  const mediaType = mediaTypeOf(headers['content-type']);
  const length = headerText(headers['content-length']);
  const encoding = headerText(headers['content-encoding'])
    .toLowerCase()
    .replace(/^identity$/, '');
  const plain = encoding === '' && status !== 206;
  return {
    mediaType,
    declaredSize: /^\d{1,14}$/.test(length) ? Number(length) : undefined,
    encoding,
    plain,
    live: isLiveStream(headers),
    format: options.inFormat && plain && !client.takesWrapper && !client.inRecords ? formatOf(mediaType) : undefined,
  };
}
