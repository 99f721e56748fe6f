/** A tilt factor under this is taken as 0: it cannot matter, and subnormal numbers are slow. */
const NEGLIGIBLE = 1e-150;

/**
 * Sums over windows [first, end) of rungs, where neither bound ever falls and no window is empty, in linear time.
 * A rung counts in a window times exp(-tilt * its distance from the window's first rung).
 *
 * Nothing is subtracted, so a light window beside a heavy one keeps its digits. To that end the rungs are cut into
 * spans such that each window is the tail of one span and the head of the next.
 */
export class Windows {
  /** The index past each span. */
  private readonly spanEnds: number[] = [];
  /** For each window, the index past the span of its first rung. */
  private readonly pivots: Int32Array;
  /** The tilt factors from each rung to the next, from its span's start to it, and from it to its span's end. */
  readonly toNext: Float64Array;
  private readonly fromStart: Float64Array;
  private readonly toEnd: Float64Array;
  private readonly tails: Float64Array;
  private readonly heads: Float64Array;

  constructor(
    private readonly rungs: Float64Array,
    readonly first: Int32Array,
    readonly end: Int32Array,
    tilt: number,
  ) {
    this.pivots = new Int32Array(first.length);
    let pivot = 0;
    for (let window = 0; window < first.length; window++) {
      if (first[window] >= pivot) this.spanEnds.push((pivot = end[window]));
      this.pivots[window] = pivot;
    }
    if (pivot < rungs.length) this.spanEnds.push(rungs.length);
    this.tails = new Float64Array(rungs.length);
    this.heads = new Float64Array(rungs.length);
    this.toNext = this.fromStart = this.toEnd = new Float64Array(rungs.length).fill(1);
    if (tilt === 0) return;
    this.fromStart = new Float64Array(rungs.length);
    this.toEnd = new Float64Array(rungs.length);
    this.retilt(tilt);
  }

  /** Only for windows that were built with a tilt. */
  retilt(tilt: number): void {
    const { rungs, toNext, fromStart, toEnd } = this;
    let start = 0;
    for (const end of this.spanEnds) {
      for (let rung = start, factor = 1; rung < end; rung++) {
        const next = Math.min(rung + 1, rungs.length - 1);
        toNext[rung] = flush(Math.exp(-tilt * Math.abs(rungs[next] - rungs[rung])));
        fromStart[rung] = factor;
        factor = flush(factor * toNext[rung]);
      }
      for (let rung = end - 1, factor = 1; rung >= start; rung--) toEnd[rung] = factor = flush(factor * toNext[rung]);
      start = end;
    }
  }

  /** For each window, the sum (or the largest) of the values of its rungs. */
  gather(values: Float64Array, largest = false, out: Float64Array = new Float64Array(this.first.length)): Float64Array {
    const { first, end, pivots, toNext, fromStart, toEnd, tails, heads } = this;
    let start = 0;
    for (const stop of this.spanEnds) {
      for (let rung = start, head = 0; rung < stop; rung++) {
        heads[rung] = head = join(head, values[rung] * fromStart[rung], largest);
      }
      for (let rung = stop - 1, tail = 0; rung >= start; rung--) {
        tails[rung] = tail = join(values[rung], tail * toNext[rung], largest);
      }
      start = stop;
    }
    for (let window = 0; window < first.length; window++) {
      const head = end[window] > pivots[window] ? toEnd[first[window]] * heads[end[window] - 1] : 0;
      out[window] = join(tails[first[window]], head, largest);
    }
    return out;
  }

  /** For each rung, the sum (or the largest) of the values of the windows that hold it. */
  scatter(values: Float64Array, largest: boolean): Float64Array {
    const { first, end, pivots, toNext, fromStart, toEnd, tails, heads } = this;
    const out = new Float64Array(this.rungs.length);
    tails.fill(0);
    heads.fill(0);
    for (let window = 0; window < first.length; window++) {
      const from = first[window];
      const last = end[window] - 1;
      tails[from] = join(tails[from], values[window], largest);
      if (last >= pivots[window]) heads[last] = join(heads[last], values[window] * toEnd[from], largest);
    }
    let start = 0;
    for (const stop of this.spanEnds) {
      for (let rung = start, tail = 0; rung < stop; rung++) {
        out[rung] = tail = join(tail, tails[rung], largest);
        tail = flush(tail * toNext[rung]);
      }
      for (let rung = stop - 1, head = 0; rung >= start; rung--) {
        head = join(head, heads[rung], largest);
        out[rung] = join(out[rung], head * fromStart[rung], largest);
      }
      start = stop;
    }
    return out;
  }
}

function join(left: number, right: number, largest: boolean): number {
  if (!largest) return left + right;
  return left > right ? left : right;
}

function flush(value: number): number {
  return value < NEGLIGIBLE ? 0 : value;
}
