export type Position = 'edge' | 'cdn';

/** How responses are padded, whatever the scheme. */
export interface PaddingOptions {
  /** `cdn` where something in front re-frames responses, which removes chunk extensions. */
  readonly position: Position;
  readonly compress: boolean;
  readonly inFormat: boolean;
  readonly unpadded: 'serve' | 'refuse';
  readonly headLength: number;
  /** The longest body of unknown length that is read whole, to learn its size. */
  readonly maxBodyBuffer: number;
  /** The cap on such bodies across all requests. */
  readonly maxBuffer: number;
  /** How long a client may take over one piece. */
  readonly sendTimeout: number;
  readonly random?: () => number;
}
