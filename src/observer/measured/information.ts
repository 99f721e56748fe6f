import { entropyTerm } from '../../scheme/arrays.js';
import { addTo, sumOf } from './tallies.js';

/** How far a held-out observer may trust an object's own history over that of all objects together. */
const TRUST_LEVELS = [1, 0.999, 0.99, 0.97, 0.93, 0.85, 0.75, 0.6, 0.45, 0.3, 0.15];

/** One object's fetches. */
export interface Row {
  /** The share of requests that it stands for. */
  readonly weight: number;
  /** The part of `weight` that belongs to objects outside the sample. */
  readonly borrowed: number;
  readonly fetches: number;
  /** How often each outcome was seen. */
  readonly counts: ReadonlyMap<string, number>;
}

export function rowOf(weight: number, borrowed: number, outcomes: readonly string[]): Row {
  const counts = new Map<string, number>();
  for (const outcome of outcomes) addTo(counts, outcome, 1);
  return { weight, borrowed, fetches: outcomes.length, counts };
}

/** The share of all requests that has each outcome. */
export function outcomeShares(rows: readonly Row[]): Map<string, number> {
  const shares = new Map<string, number>();
  for (const { weight, fetches, counts } of rows) {
    for (const [outcome, count] of counts) addTo(shares, outcome, (weight * count) / fetches);
  }
  return shares;
}

/** The mean of `valueOf` over one object's fetches. `chance` is how often it had that outcome. */
export function meanOver({ counts, fetches }: Row, valueOf: (outcome: string, chance: number) => number): number {
  return sumOf(counts, ([outcome, count]) => (count / fetches) * valueOf(outcome, count / fetches));
}

/** Mutual information with frequencies taken for probabilities, and its variance from the fetches. It takes noise for leakage. */
export function plugIn(rows: readonly Row[]): { bits: number; variance: number } {
  const shares = outcomeShares(rows);
  const told = (outcome: string, chance: number): number => Math.log2(chance / shares.get(outcome)!);
  const bits = sumOf(rows, (row) => row.weight * meanOver(row, told));
  const variance = sumOf(rows, (row) => {
    const mean = meanOver(row, told);
    const spread = meanOver(row, (outcome, chance) => (told(outcome, chance) - mean) ** 2);
    return (row.weight ** 2 * spread) / (row.fetches - 1);
  });
  return { bits, variance };
}

/** The jackknife's estimate of how far `plugIn` is too high, from leaving out each fetch in turn. */
export function plugInBias(rows: readonly Row[]): number {
  const shares = outcomeShares(rows);
  const changeWithout = ({ weight, fetches, counts }: Row, dropped: string): number =>
    sumOf(counts, ([outcome, count]) => {
      const [before, after] = [count / fetches, (count - Number(outcome === dropped)) / (fetches - 1)];
      const share = shares.get(outcome)!;
      const overall = entropyTerm(share + weight * (after - before)) - entropyTerm(share);
      return overall - weight * (entropyTerm(after) - entropyTerm(before));
    });
  return sumOf(rows, (row) => (row.fetches - 1) * meanOver(row, (dropped) => changeWithout(row, dropped))) / Math.LN2;
}

/**
 * What an observer gains on each fetch after learning from all the others, times the rows' total weight. It errs low:
 * noise earns nothing, and outcomes that never vary earn all that they tell.
 */
export function heldOut(rows: readonly Row[]): number {
  const total = sumOf(rows, ({ weight }) => weight);
  const shares = outcomeShares(rows);
  const trials = rows.flatMap(({ weight, fetches, counts }) =>
    Array.from(fetches > 1 ? counts : [], ([outcome, count]) => {
      const own = (count - 1) / (fetches - 1);
      const mass = (weight * count) / fetches;
      const overall = (Math.max(0, shares.get(outcome)! - mass) + weight * own) / total;
      return { mass, odds: overall > 0 ? own / overall : 1 };
    }),
  );
  const gainAt = (trust: number): number =>
    sumOf(trials, ({ mass, odds }) => mass * Math.log2(trust * odds + 1 - trust));
  return Math.max(0, ...TRUST_LEVELS.map(gainAt));
}
