/** Bytes of the carrier's own, or how many of the object's bytes go next. */
export type Step = Buffer | number;

/** How a carrier lays an object out. It follows from lengths alone, never from how the object arrives. */
export interface Layout {
  /** From a top-level generator: one declared per response gets a prototype of its own, which outlives the response. */
  readonly steps: Iterator<Step, void>;
  /** Sees the object's bytes in order, before the step that follows them is taken. */
  readonly onData?: (data: Buffer) => void;
}

/** `length` bytes, as slices of one buffer that all responses share. */
export function* slicesOf(filler: Buffer, length: number): Generator<Buffer, void> {
  for (; length >= filler.length; length -= filler.length) yield filler;
  if (length > 0) yield filler.subarray(0, length);
}

/** The object, with `filler` put in at `offset`. */
export function* withFillerAt(size: number, offset: number, filler: Iterable<Buffer>): Generator<Step, void> {
  yield offset;
  yield* filler;
  yield size - offset;
}

/** One of `parts` shares of `total` that differ by one at most. */
export function evenShare(total: number, parts: number, index: number): number {
  return Math.floor(total / parts) + (index < total % parts ? 1 : 0);
}

export function bareLayout(size: number): Layout {
  return { steps: [size].values() };
}
