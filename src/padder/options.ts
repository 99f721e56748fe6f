import type { Headers } from '../http/headers.js';

export type Position = 'edge' | 'cdn';

/** How responses are padded, whatever the scheme. */
export interface PaddingOptions {
  /** `cdn` where something in front re-frames responses, which removes chunk extensions. */
  readonly position: Position;
  readonly compress: boolean;
  readonly inFormat: boolean;
  readonly unpadded: 'serve' | 'refuse';
  readonly headLength: number;
  /** How long a body of unknown length is held back, to learn its size. */
  readonly hold: number;
  /** The longest body of unknown length that is read whole, to learn its size. */
  readonly maxBodyBuffer: number;
  /** The cap on such bodies across all requests. */
  readonly maxBuffer: number;
  /** How long a client may take over one piece. */
  readonly sendTimeout: number;
  readonly coverRequests: boolean;
  /** The path under which the site is mounted, with no slash at its end. Behind a CDN the cover is fetched below it. */
  readonly coverPrefix?: string;
  /** The block that this process fills TLS 1.3 records to, where the tls carrier is to be used. */
  readonly recordBlock?: number;
  /** For the errors that we answer with ourselves. The origin's answers have them already. */
  readonly addedHeaders?: Headers;
  readonly random?: () => number;
}
