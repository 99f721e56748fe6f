import type { Ladder } from './ladder.js';

/**
 * Sums and draws over any run of rungs in logarithmic time. Running totals would do so too, but their differences
 * lose the light rungs. Node `i` of level `k` holds the rungs from `i * 2^k` on, tilted from the first of them.
 */
class WeightTree {
  private readonly levels: Float64Array[];

  constructor(private readonly ladder: Ladder) {
    this.levels = [ladder.weights];
    for (let level = 0; this.levels[level].length > 1; level++) {
      const below = this.levels[level];
      const nodes = new Float64Array(below.length >> 1);
      for (let node = 0; node < nodes.length; node++) {
        const start = node << (level + 1);
        nodes[node] = below[2 * node] + this.weightOf(level, start + (1 << level), start);
      }
      this.levels.push(nodes);
    }
  }

  /** The weight of the rungs in [first, end), tilted from the first. */
  total(first: number, end: number): number {
    let total = 0;
    for (let start = first; start < end;) {
      const level = widestLevel(start, end);
      total += this.weightOf(level, start, first);
      start += 1 << level;
    }
    return total;
  }

  /** The index of the rung that lies `share` of the way through the weight of [first, end). */
  pick(first: number, end: number, share: number): number {
    let remaining = share * this.total(first, end);
    let start = first;
    let level = widestLevel(start, end);
    while (start < end - 1) {
      const weight = this.weightOf(level, start, first);
      if (remaining >= weight && start + (1 << level) < end) {
        remaining -= weight;
        start += 1 << level;
        level = widestLevel(start, end);
      } else if (level-- === 0) break;
    }
    return start;
  }

  private weightOf(level: number, start: number, origin: number): number {
    const { rungs, tilt } = this.ladder;
    const weight = this.levels[level][start >> level];
    return tilt === 0 ? weight : weight * Math.exp(-tilt * (rungs[start] - rungs[origin]));
  }
}

/** The level of the largest node that begins at `start` and stops at or before `end`. */
function widestLevel(start: number, end: number): number {
  const fitting = 31 - Math.clz32(end - start);
  return start === 0 ? fitting : Math.min(fitting, 31 - Math.clz32(start & -start));
}

const trees = new WeakMap<Ladder, WeightTree>();

/** Built on first use and kept beside the ladder, so that the ladder stays plain data. */
export function weightTreeOf(ladder: Ladder): WeightTree {
  let tree = trees.get(ladder);
  if (!tree) trees.set(ladder, (tree = new WeightTree(ladder)));
  return tree;
}
