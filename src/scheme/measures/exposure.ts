import { aloneGroups } from './alone.js';
import { byGroup, byOutput, channelOf, type Channel } from '../channel.js';
import type { Ladder } from '../ladder.js';
import { shareOf, type Objects, type SizeTable } from '../table.js';
import { Windows } from '../windows.js';

export interface Exposure {
  readonly index: number;
  /** The probability that an observer gives this object, on average, when it is the one requested. */
  readonly certainty: number;
  /** Whether it shares no padded size with another object. */
  readonly alone: boolean;
}

/** Added to every share, so that what nobody asks for yet is still found to stand alone, or alike. */
export const TRACE_SHARE = 1e-30;

/** The `count` objects that an observer names with most certainty. Of equals, the more popular comes first. */
export function exposedObjects(objects: Objects, table: SizeTable, ladder: Ladder, count: number): Exposure[] {
  const channel = channelOf(table.sizes, ladder);
  const alone = aloneGroups(table, channel);
  const perShare = certaintyPerShare(table, channel);

  const found: (Exposure & { share: number })[] = [];
  const trim = (): void => {
    found.sort((left, right) => right.certainty - left.certainty || right.share - left.share);
    found.length = Math.min(found.length, count);
  };
  let bar = { certainty: -1, share: 0 };
  for (let index = 0; index < table.ranks.length && count > 0; index++) {
    const group = channel.groupOf[table.ranks[index]];
    const share = shareOf(objects, table, index);
    const certainty = alone[group] ? 1 : Math.min(1, (share + TRACE_SHARE) * perShare[group]);
    if (certainty < bar.certainty || (certainty === bar.certainty && share <= bar.share)) continue;
    if (found.push({ index, certainty, alone: alone[group] === 1, share }) < 2 * count) continue;
    trim();
    bar = found[count - 1];
  }
  trim();
  return found.map(({ index, certainty, alone }) => ({ index, certainty, alone }));
}

/** For each group, the sum over outputs of P(output | group)² / P(output). */
function certaintyPerShare(table: SizeTable, channel: Channel): Float64Array {
  const { outputs, weights, tilt, windows, totals } = channel;
  const mass = table.mass.map((share, index) => share + table.counts[index] * TRACE_SHARE);
  const terms = byOutput(channel, byGroup(channel, mass)).map((share, output) =>
    share > 0 ? weights[output] ** 2 / share : 0,
  );
  const twiceTilted = new Windows(outputs, windows.first, windows.end, 2 * tilt);
  return twiceTilted.gather(terms).map((total, group) => total / totals[group] ** 2);
}

/** The padded sizes that requests are sent at, ascending, and the share of requests of each. */
export function paddedSizeShares(table: SizeTable, ladder: Ladder): { sizes: Float64Array; shares: Float64Array } {
  const channel = channelOf(table.sizes, ladder);
  const { outputs } = channel;
  const shares = byOutput(channel, byGroup(channel, table.mass));
  const used = [];
  for (let output = 0; output < outputs.length; output++) if (shares[output] > 0) used.push(output);
  const order = new Float64Array(used.sort((left, right) => outputs[left] - outputs[right]));
  return { sizes: order.map((output) => outputs[output]), shares: order.map((output) => shares[output]) };
}
