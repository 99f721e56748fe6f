/** A body that a cache holds whole, as the padder sees it. */
export interface StoredBody {
  readonly bytes: Buffer;
  /** Set by the padder: the bytes in gzip, or false where that saves nothing. */
  gzip?: Buffer | false;
  /** It is replaced whenever the response's headers change, but for their Age. */
  readonly validity: { age?(): string };
  /** Counts what the padder keeps of it toward the cache's bound. */
  grow(bytes: number): void;
  startReading(): void;
  stopReading(): void;
}
