import { entropyTerm } from '../arrays.js';
import { joinBlocks, rungsAt, traceCuts } from '../optimisers/blocks.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { reachOf } from '../limit.js';
import type { Settings } from '../settings.js';
import { flooredMass, type SizeTable } from '../table.js';

/** The per-object scheme of least mutual information, in O(n log n). */
export function pop(table: SizeTable, settings: Settings): Ladder {
  return ladderOf(settings, rungsAt(table, popCuts(table, reachOf(settings, table.sizes))));
}

/**
 * A block's entropy is concave in its mass, so of two starts the earlier wins for all ends past some point, and a
 * stack can hold the starts that still matter. Windows would expire starts in the wrong order for a stack, so the
 * sizes are taken in runs that each fit one window. A block lies within a run or spans two.
 */
export function popCuts(table: SizeTable, reach: Int32Array): number[] {
  const count = table.sizes.length;
  const search = new StartSearch(flooredMass(table));
  for (let previous = 0, run = 0; run < count; previous = run, run = reach[run]) {
    const runEnd = reach[run];
    search.begin(-1, run + 1);
    for (let end = runEnd, start = run - 1; end > run; end--) {
      while (start >= previous && reach[start] >= end) search.offer(start--, end);
      search.settle(end);
    }
    search.begin(1, runEnd);
    for (let end = run + 1; end <= runEnd; end++) {
      search.offer(end - 1, end);
      search.settle(end);
    }
  }
  return joinBlocks(table, reach, traceCuts(search.startOf, count), Infinity);
}

/** Finds the best start for each end in a sweep, given that a start offered later can only win for nearer ends. */
class StartSearch {
  readonly startOf: Int32Array;
  /** The least entropy of the sizes before each index, and their mass. */
  private readonly least: Float64Array;
  private readonly massBefore: Float64Array;
  /** The stack: each start, and the farthest end for which it is the best. */
  private readonly starts: Int32Array;
  private readonly farthest: Int32Array;
  private top = -1;
  private direction = 1;
  private lastEnd = 0;

  constructor(mass: Float64Array) {
    this.startOf = new Int32Array(mass.length + 1);
    this.least = new Float64Array(mass.length + 1).fill(Infinity, 1);
    this.massBefore = new Float64Array(mass.length + 1);
    for (let index = 0; index < mass.length; index++) this.massBefore[index + 1] = this.massBefore[index] + mass[index];
    this.starts = new Int32Array(mass.length);
    this.farthest = new Int32Array(mass.length);
  }

  begin(direction: 1 | -1, lastEnd: number): void {
    this.top = -1;
    this.direction = direction;
    this.lastEnd = lastEnd;
  }

  offer(start: number, end: number): void {
    const { starts, farthest, direction } = this;
    let wins = this.lastEnd;
    if (this.top >= 0) {
      if (!this.beats(start, end)) return;
      wins = end;
      while (this.top >= 0 && this.beats(start, farthest[this.top])) wins = farthest[this.top--];
      if (this.top >= 0) {
        for (let loses = farthest[this.top]; (loses - wins) * direction > 1;) {
          const middle = (wins + loses) >> 1;
          if (this.beats(start, middle)) wins = middle;
          else loses = middle;
        }
      }
    }
    starts[++this.top] = start;
    farthest[this.top] = wins;
  }

  settle(end: number): void {
    if (this.top < 0) return;
    const start = this.starts[this.top];
    const entropy = this.entropy(start, end);
    if (entropy < this.least[end]) {
      this.least[end] = entropy;
      this.startOf[end] = start;
    }
    if (this.farthest[this.top] === end) this.top--;
  }

  private beats(start: number, end: number): boolean {
    return this.entropy(start, end) < this.entropy(this.starts[this.top], end);
  }

  private entropy(start: number, end: number): number {
    return this.least[start] + entropyTerm(this.massBefore[end] - this.massBefore[start]);
  }
}
