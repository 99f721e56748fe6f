import { aloneGroups } from './alone.js';
import { entropyBits, sum } from '../arrays.js';
import {
  byGroup,
  byOutput,
  channelOf,
  drawnPadding,
  informationOf,
  roundingPadding,
  type Channel,
} from '../channel.js';
import type { Ladder } from '../ladder.js';
import { limitOf } from '../limit.js';
import type { SizeTable } from '../table.js';

export interface Measures {
  /** The bits that a padded size tells an observer about the object, on average. */
  readonly mutualInformation: number;
  /** Maximal leakage in bits: a bound on the above under any popularity. Objects of weight 0 count too. */
  readonly maxLeakage: number;
  /** The chance that the observer's best single guess is right. */
  readonly guessProbability: number;
  /** Expected padded bytes over expected true bytes. */
  readonly bandwidthMultiplier: number;
  /** The largest ratio of padded to true size on one object. An empty object counts as one byte. */
  readonly maxOverhead: number;
  /** The share of requests whose object the observer names with over 90% certainty. */
  readonly namedShare: number;
  /** How many objects share no padded size with another. */
  readonly aloneCount: number;
  /** Whether some object is padded past its window, which only padme does. */
  readonly exceedsFactor: boolean;
}

/** Just over 90%, so that rounding does not decide a certainty of exactly nine in ten. */
export const NAMING_CERTAINTY = 0.9 + 1e-9;

/** What an observer learns with no padding: the entropy of the true size. */
export function unpaddedBits(table: SizeTable): number {
  return entropyBits(table.mass);
}

/** How often an observer's best guess is right from the true size. */
export function unpaddedGuess(table: SizeTable): number {
  return Math.min(1, sum(table.topMass));
}

export function unpaddedNamedShare({ mass, topMass }: SizeTable): number {
  return Math.min(1, sum(topMass.filter((share, index) => share > NAMING_CERTAINTY * mass[index])));
}

/** How often a guess is right with no size to go by, by naming the most popular object. No padding does better. */
export function blindGuess(table: SizeTable): number {
  return table.topMass.reduce((most, share) => Math.max(most, share), 0);
}

export function measure(table: SizeTable, ladder: Ladder): Measures {
  const channel = channelOf(table.sizes, ladder);
  const mass = byGroup(channel, table.mass);
  const shares = byOutput(channel, mass);
  const bestGuesses = byOutput(channel, byGroup(channel, table.topMass, true), true);
  const likeliest = byOutput(channel, new Float64Array(mass.length).fill(1), true);

  let namedShare = 0;
  for (let output = 0; output < shares.length; output++) {
    if (bestGuesses[output] > NAMING_CERTAINTY * shares[output]) namedShare += bestGuesses[output];
  }
  let maxOverhead = 1;
  let exceedsFactor = false;
  for (let index = 0; index < table.sizes.length; index++) {
    const size = table.sizes[index];
    const largest = channel.outputs[channel.windows.end[channel.groupOf[index]] - 1];
    maxOverhead = Math.max(maxOverhead, largest / Math.max(size, 1));
    exceedsFactor ||= largest > limitOf(ladder, size);
  }
  return {
    mutualInformation: informationOf(channel, mass, shares),
    maxLeakage: Math.log2(Math.max(1, sum(likeliest))),
    guessProbability: Math.min(1, sum(bestGuesses)),
    bandwidthMultiplier: multiplierOf(table, channel, mass, shares),
    maxOverhead,
    namedShare: Math.min(1, namedShare),
    aloneCount: sum(aloneGroups(table, channel)),
    exceedsFactor,
  };
}

type Tradeoff = Pick<Measures, 'mutualInformation' | 'bandwidthMultiplier'>;

/** The two measures that solvers compare ladders by, without the cost of the rest. */
export function tradeoffOf(table: SizeTable, ladder: Ladder): Tradeoff {
  const channel = channelOf(table.sizes, ladder);
  const mass = byGroup(channel, table.mass);
  const shares = byOutput(channel, mass);
  return {
    mutualInformation: informationOf(channel, mass, shares),
    bandwidthMultiplier: multiplierOf(table, channel, mass, shares),
  };
}

/** Adds up padding, not padded bytes, so that a ladder that pads nothing costs exactly 1. */
function multiplierOf(table: SizeTable, channel: Channel, mass: Float64Array, shares: Float64Array): number {
  const padding = roundingPadding(table, channel) + drawnPadding(channel, mass, shares);
  return 1 + padding / (table.meanSize > 0 ? table.meanSize : 1);
}
