/** A body that a cache holds whole, as the padder sees it. */
export interface StoredBody {
  readonly bytes: Buffer;
  /** Set by the padder: the bytes in gzip, or false where that saves nothing. */
  gzip?: Buffer | false;
  /** Any object. It is replaced whenever the response's headers change. */
  readonly validity: object;
  /** Counts the gzip toward the cache's bound. */
  grow(bytes: number): void;
  startReading(): void;
  stopReading(): void;
}
