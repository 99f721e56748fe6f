import { entropyBits, entropyTerm, sortedUnion, sum } from '../arrays.js';
import { joinBlocks, rungsAt, traceCuts, type Cuts } from '../optimisers/blocks.js';
import { cellsOf, thinCuts, type Cells, type Partition, type Terrain } from '../optimisers/cells.js';
import { spendRemainder } from '../optimisers/knapsack.js';
import { ladderOf, type Ladder } from '../ladder.js';
import { reachOf } from '../limit.js';
import { tradeoffOf } from '../measures/leakage.js';
import { popCuts } from './pop.js';
import type { Settings } from '../settings.js';
import { allowedPadding } from '../optimisers/spending.js';
import { flooredMass, type SizeTable } from '../table.js';

/** Up to this many sizes every cut is a candidate. */
const MAX_UNTHINNED_SIZES = 300;
/** Beyond it, the intervals of `thinCuts` in a window, and in the 1 / price bytes that a request is padded by. */
const INTERVALS_PER_WINDOW = 24;
const INTERVALS_PER_PADDING = 4;
/** A gain too small to search on for. */
const NEGLIGIBLE_NATS = 1e-4;
/** Each price about halves the distance to the last, so this is never reached in practice. */
const MAX_PRICES = 60;
/** The cuts of this many of the last partitions are the candidates for spending the remainder. */
const PARTITIONS_TO_MIX = 6;

/** The per-object scheme of least mutual information whose padding, over all traffic, stays within the budget. */
export function budget(table: SizeTable, settings: Settings): Ladder {
  const terrain = { table, floored: flooredMass(table), reach: reachOf(settings, table.sizes) };
  return ladderOf(settings, rungsAt(table, budgetCuts(terrain, settings).cuts));
}

/**
 * Puts a price on padding, in nats a byte, and minimises leakage plus cost. The price is that at which the best
 * partitions so far on either side of the budget cost the same, until it finds none better between them.
 */
export function budgetCuts(terrain: Terrain, settings: Settings): { cuts: Cuts; price: number } {
  const { table, reach } = terrain;
  const unlimited = popCuts(table, reach);
  const { bandwidthMultiplier } = tradeoffOf(table, ladderOf(settings, rungsAt(table, unlimited)));
  if (bandwidthMultiplier <= 1 + (settings.budget ?? Infinity)) return { cuts: unlimited, price: 0 };

  const allowed = allowedPadding(table, settings.budget ?? Infinity);
  const everyCut = new Int32Array(reach.length).map((_, index) => index + 1);
  const small = reach.length <= MAX_UNTHINNED_SIZES;
  let over = partitionOf(cellsOf(terrain, unlimited));
  let within = partitionOf(cellsOf(terrain, everyCut));
  let price = Infinity;
  const tried: Cuts[] = [];
  while (allowed > 0 && over.padding > within.padding && over.nats < within.nats && tried.length < MAX_PRICES) {
    price = (within.nats - over.nats) / (over.padding - within.padding);
    const thinned = small ? everyCut : thinCuts(terrain, 1 / (price * INTERVALS_PER_PADDING), INTERVALS_PER_WINDOW);
    const found = cheapestPartition(cellsOf(terrain, new Int32Array(sortedUnion(thinned, over.cuts))), price);
    tried.push(found.cuts);
    const gain = within.nats - found.nats + price * (within.padding - found.padding);
    if (found.padding > allowed) over = found;
    else if (found.nats < within.nats) within = found;
    if (gain < NEGLIGIBLE_NATS / 10) break;
  }

  // No price leads to the partitions between those two, and on a small catalog they lie far apart.
  if (price * (allowed - within.padding) > NEGLIGIBLE_NATS && Number.isFinite(price)) {
    const candidates = small ? everyCut : sortedUnion(within.cuts, over.cuts, ...tried.slice(-PARTITIONS_TO_MIX));
    const found = spendRemainder(cellsOf(terrain, new Int32Array(candidates)), allowed, price);
    if (found && found.nats < within.nats) within = found;
  }
  return { cuts: joinBlocks(table, reach, within.cuts, Math.max(0, allowed - within.padding)), price };
}

/** The partition in which each cell is a block. */
function partitionOf({ cuts, floored, padding }: Cells): Partition {
  return { cuts, nats: entropyBits(floored) * Math.LN2, padding: sum(padding) };
}

function cheapestPartition(cells: Cells, price: number): Partition {
  const { tops, reach } = cells;
  const count = tops.length;
  const least = new Float64Array(count + 1).fill(Infinity, 1);
  const spent = new Float64Array(count + 1);
  const startOf = new Int32Array(count + 1);
  for (let start = 0; start < count; start++) {
    // Padded further than this, the first cell would cost more than its company can save.
    const farthest = tops[start] + (1 - Math.log(cells.floored[start])) / price;
    for (let cell = start, mass = 0, floored = 0, padding = 0; cell < reach[start] && tops[cell] <= farthest; cell++) {
      if (cell > start) padding += mass * (tops[cell] - tops[cell - 1]);
      padding += cells.padding[cell];
      mass += cells.mass[cell];
      floored += cells.floored[cell];
      const cost = least[start] + entropyTerm(floored) + price * padding;
      if (cost >= least[cell + 1]) continue;
      least[cell + 1] = cost;
      spent[cell + 1] = spent[start] + padding;
      startOf[cell + 1] = start;
    }
  }
  const cuts = traceCuts(startOf, count).map((end) => cells.cuts[end - 1]);
  return { cuts, nats: least[count] - price * spent[count], padding: spent[count] };
}
