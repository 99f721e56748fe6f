import type { Catalog } from '../catalog/catalog.js';
import { withoutQuery } from '../http/target.js';
import { typeOfFile } from '../origin/folder/paths.js';
import { type Ladder, smallestSizeFor } from '../scheme/ladder.js';
import { paddedSizeShares } from '../scheme/measures/exposure.js';
import { shareOf, type SizeTable } from '../scheme/table.js';
import { worthCompressing } from '../wire/compress.js';
import { bareResponseBytes, paddedResponseBytes, type WireShape } from '../wire/cost.js';

/** The bytes of the average response under a ladder, heads and framing included, over those with no padding. */
export type WholeCost = (ladder: Ladder) => number;

/** Bare heads differ by a few bytes, so one object stands for all until this share of requests has passed. */
const SAMPLED_SHARE = 1e-3;

/** `table` is that of `catalog.sizes`, which are `compressed` where their type is worth it. */
export function wholeCostOf(catalog: Catalog, table: SizeTable, shape: WireShape, compressed: boolean): WholeCost {
  const { keys, sizes } = catalog;
  let bare = 0;
  for (let index = 0, share = 0, bytes = 0; index < keys.length; index++) {
    const own = shareOf(catalog, table, index);
    share += own;
    bytes += own * sizes[index];
    if (share === 0 || (share < SAMPLED_SHARE && index + 1 < keys.length)) continue;
    const [type, size] = [typeOfFile(withoutQuery(keys[index])), Math.round(bytes / share)];
    const gzipped = compressed && worthCompressing(type, Infinity);
    bare += bytes + share * (bareResponseBytes(shape, size, type, gzipped) - size);
    share = bytes = 0;
  }
  return (ladder) => {
    const { sizes, shares } = paddedSizeShares(table, ladder);
    const bytesAt = (padded: number): number =>
      paddedResponseBytes(shape, padded, shape.recordBlock ? smallestSizeFor(ladder, padded) : padded);
    return sizes.reduce((total, padded, at) => total + shares[at] * bytesAt(padded), 0) / bare;
  };
}
