import { countBelow, entropyTerm, sortedUnion } from '../arrays.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { limitOf } from '../limit.js';
import { flooredMass, type SizeTable } from '../table.js';

export interface Allowance {
  readonly maxBits: number;
  /** At most one of these two is set. */
  readonly budget?: number;
  readonly maxRungs?: number;
}

/** Prices are searched between 2^-RANGE and 2^RANGE times their natural unit, by bisecting the exponent. */
const PRICE_RANGE = 16;
const BISECTIONS = 12;
/** A block may pass over this many candidate rungs, unless it is one of the two ladders' own. */
const MAX_SKIPPED = 4;

/** The sizes above candidate rung `from - 1`, up to and padded to candidate rung `to - 1`. */
interface Block {
  readonly from: number;
  readonly to: number;
  readonly bits: number;
  /** The share of traffic that the previous ladder padded otherwise. */
  readonly moved: number;
  /** What it uses of a resource of which there is 1: the budget, or pwod's number of rungs. */
  readonly use: number;
}

/**
 * Picks among the rungs of two per-object ladders, to move as little traffic as the allowance lets it. For given
 * prices on leakage and on the resource that is a shortest path; the prices are raised until both limits hold.
 */
export function keepBlocks(table: SizeTable, previous: Ladder, next: Ladder, allowance: Allowance): Ladder | undefined {
  const rungs = sortedUnion(previous.rungs, next.rungs);
  const blocks = candidateBlocks(table, rungs, previous, next, allowance);
  const lastCut = countBelow(rungs, table.sizes[table.sizes.length - 1]) + 1;
  const path = cheapestThat(
    (bitPrice) =>
      cheapestThat(
        (usePrice) => shortestPath(blocks, rungs.length, lastCut, bitPrice, usePrice * (1 + bitPrice)),
        (path) => total(path, 'use') <= 1,
      ),
    (path) => total(path, 'bits') <= allowance.maxBits,
  );
  return path && ladderOf(next, new Float64Array(path.map(({ to }) => rungs[to - 1])));
}

/** The path at the lowest price that makes it acceptable. */
function cheapestThat(
  pathAt: (price: number) => Block[] | undefined,
  acceptable: (path: Block[]) => boolean,
): Block[] | undefined {
  let found;
  let [low, high] = [-PRICE_RANGE, PRICE_RANGE];
  for (let round = 0; round <= BISECTIONS && low < high; round++) {
    const exponent = round === 0 ? low : (low + high) / 2;
    const path = pathAt(2 ** exponent);
    if (path && acceptable(path)) [found, high] = [path, exponent];
    else low = exponent;
  }
  return found;
}

function total(path: Block[], field: 'bits' | 'use'): number {
  return path.reduce((sum, block) => sum + block[field], 0);
}

function shortestPath(blocks: Block[], count: number, lastCut: number, bitPrice: number, usePrice: number): Block[] {
  const least = new Float64Array(count + 1).fill(Infinity, 1);
  const arrivals = new Int32Array(count + 1);
  for (let index = 0; index < blocks.length; index++) {
    const { from, to, bits, moved, use } = blocks[index];
    const cost = least[from] + moved + bitPrice * bits + usePrice * use;
    if (cost >= least[to]) continue;
    least[to] = cost;
    arrivals[to] = index;
  }
  let end = lastCut;
  for (let cut = lastCut; cut <= count; cut++) if (least[cut] < least[end]) end = cut;
  const path = [];
  for (let cut = end; cut > 0; cut = blocks[arrivals[cut]].from) path.push(blocks[arrivals[cut]]);
  return path.reverse();
}

/** Every block that fits a window and holds an object, in order of its start. */
function candidateBlocks(
  table: SizeTable,
  rungs: Float64Array,
  previous: Ladder,
  next: Ladder,
  { budget, maxRungs = Infinity }: Allowance,
): Block[] {
  const { sizes } = table;
  const floored = flooredMass(table);
  const mass = new Float64Array(rungs.length);
  const trueMass = new Float64Array(rungs.length);
  const padding = new Float64Array(rungs.length);
  const unmoved = new Float64Array(rungs.length);
  const oldRungs = rungs.map((rung) => previous.rungs[countBelow(previous.rungs, rung)] ?? Infinity);
  for (let index = 0, cell = 0; index < sizes.length; index++) {
    while (rungs[cell] < sizes[index]) cell++;
    mass[cell] += floored[index];
    trueMass[cell] += table.mass[index];
    padding[cell] += table.mass[index] * (rungs[cell] - sizes[index]);
    if (oldRungs[cell] <= limitOf(previous, sizes[index])) unmoved[cell] += floored[index];
  }
  const perRung = 1 / (maxRungs + 0.5);
  const perByte = budget === undefined ? 0 : 1 / Math.max(budget * table.meanSize, Number.EPSILON);

  const blocks: Block[] = [];
  for (let from = 0; from < rungs.length; from++) {
    const smallest = sizes.at(from === 0 ? 0 : countBelow(sizes, rungs[from - 1] + 1));
    if (smallest === undefined) break;
    const firstCell = countBelow(rungs, smallest);
    const ownEnds = [previous, next].map((ladder) => ladder.rungs[countBelow(ladder.rungs, smallest)] ?? 0);
    const block = { mass: 0, trueMass: 0, padding: 0, unmoved: 0 };
    for (let cell = firstCell; cell < rungs.length && rungs[cell] <= limitOf(next, smallest); cell++) {
      if (cell - firstCell > MAX_SKIPPED && rungs[cell] > Math.max(...ownEnds)) break;
      if (cell > firstCell) block.padding += block.trueMass * (rungs[cell] - rungs[cell - 1]);
      if (cell > firstCell && oldRungs[cell] !== oldRungs[cell - 1]) block.unmoved = 0;
      block.mass += mass[cell];
      block.trueMass += trueMass[cell];
      block.padding += padding[cell];
      block.unmoved += unmoved[cell];
      blocks.push({
        from,
        to: cell + 1,
        bits: entropyTerm(block.mass) / Math.LN2,
        moved: block.mass - (oldRungs[cell] === rungs[cell] ? block.unmoved : 0),
        use: perRung + perByte * block.padding,
      });
    }
  }
  return blocks;
}
