import { heldOut, meanOver, outcomeShares, plugIn, plugInBias, rowOf, type Row } from './information.js';
import { addTo, groupBy, sumOf } from './tallies.js';

/** Less than this is within what chance gives a few hundred fetches, and too little to act on. */
export const NEGLIGIBLE_BITS = 0.03;
/** Standard errors on each side of a 95% interval. */
export const MARGIN = 1.96;

/** One fetch: the response's length, and its whole appearance, which delivery may add noise to. */
export interface Outcome {
  readonly length: number;
  readonly appearance: string;
}

export interface Evidence {
  readonly share: number;
  readonly weight: number;
  /** Two or more. */
  readonly outcomes: readonly Outcome[];
}

export interface Estimate {
  readonly bits: number;
  readonly low: number;
  readonly high: number;
  /** The part of `bits` that responses of equal length give away by their framing. */
  readonly framingBits: number;
  /** For each object, how sure an observer is of it on average, and whether no other looked like it. */
  readonly exposure: readonly { readonly certainty: number; readonly alone: boolean }[];
  /** What an observer does best to go by: the length, or the whole appearance where that tells more. */
  readonly lookOf: (outcome: Outcome) => string;
  /** For each object, the part of those that it stands for which probably look like it. */
  readonly likeness: readonly number[];
}

const lengthOf = ({ length }: Outcome): string => `${length}`;
const wholeOf = ({ length, appearance }: Outcome): string => `${length} ${appearance}`;

function framingBitsOf(objects: readonly Evidence[], total: number): number {
  const parts = objects.flatMap(({ weight, outcomes }) =>
    Array.from(groupBy(outcomes, lengthOf), ([length, alike]) => {
      return { length, row: rowOf((weight / total) * (alike.length / outcomes.length), 0, alike.map(wholeOf)) };
    }),
  );
  return sumOf(groupBy(parts, ({ length }) => length).values(), (alike) => heldOut(alike.map(({ row }) => row)));
}

interface Extended {
  /** To add to the plug-in figure. */
  readonly bits: number;
  /** Of the two together, from the drawing of the sample. */
  readonly variance: number;
  readonly certainties: readonly number[];
}

/**
 * A sampled object stands for others, which may or may not look like it. `likeness` is the part of them that does:
 * with 1 the leakage errs low, and with 0 it errs high.
 */
function withUnsampled(rows: readonly Row[], likeness: (row: Row) => number): Extended {
  const shares = outcomeShares(rows);
  const parts = rows.map((row) => {
    const own = row.weight - row.borrowed;
    const unlike = (1 - likeness(row)) * row.borrowed;
    const shareOf = (outcome: string, chance: number): number =>
      Math.max(own * chance, shares.get(outcome)! - unlike * chance);
    return {
      ...row,
      added: meanOver(row, (outcome, chance) => Math.log2(shares.get(outcome)! / shareOf(outcome, chance))),
      told: meanOver(row, (outcome, chance) => Math.log2(chance / shareOf(outcome, chance))),
      certainty: meanOver(row, (outcome, chance) => (own * chance) / shareOf(outcome, chance)),
    };
  });
  const meanOf = (name: 'added' | 'told' | 'certainty'): number => sumOf(parts, (part) => part.weight * part[name]);
  // Own shares are scaled by the sample's total weight, whose error moves every lone object alike.
  const centre = meanOf('told') - meanOf('certainty') / Math.LN2;
  return {
    bits: meanOf('added'),
    variance: sumOf(parts, ({ weight, borrowed, told }) => weight * borrowed * (told - centre) ** 2),
    certainties: parts.map(({ certainty }) => certainty),
  };
}

/** For each row, how many rows at most share one of its outcomes, itself included. */
function crowdsOf(rows: readonly Row[]): Map<Row, number> {
  const owners = new Map<string, number>();
  for (const { counts } of rows) for (const outcome of counts.keys()) addTo(owners, outcome, 1);
  return new Map(
    rows.map((row) => [row, Math.max(...Array.from(row.counts.keys(), (outcome) => owners.get(outcome)!))]),
  );
}

/** The mutual information between the object and what is seen of its response. docs/audit.md gives the method. */
export function estimate(objects: readonly Evidence[]): Estimate {
  const total = sumOf(objects, ({ weight }) => weight);
  const rowsBy = (name: (outcome: Outcome) => string): Row[] =>
    objects.map(({ share, weight, outcomes }) => rowOf(weight / total, (weight - share) / total, outcomes.map(name)));
  const [byLength, byWhole] = [rowsBy(lengthOf), rowsBy(wholeOf)];
  const [length, whole] = [plugIn(byLength), plugIn(byWhole)];
  const provenBits = heldOut(byLength);
  const lengthBits = Math.min(length.bits, Math.max(provenBits, length.bits - plugInBias(byLength)));
  const framingBits = framingBitsOf(objects, total);

  const [telling, lookOf] = framingBits > NEGLIGIBLE_BITS ? [byWhole, wholeOf] : [byLength, lengthOf];
  const crowds = crowdsOf(telling);
  const inCrowdsOf = (size: number): number =>
    telling.filter((row) => row.borrowed > 0 && crowds.get(row) === size).length;
  // Good and Turing: the company that a lone object has outside the sample shows in how many others came in pairs.
  const loneLikeness = Math.min(0.5, inCrowdsOf(2) / Math.max(1, inCrowdsOf(1)));
  const likenessOf = (row: Row): number => (crowds.get(row) === 1 ? loneLikeness : 0.5);
  const likely = withUnsampled(telling, likenessOf);
  const worst = withUnsampled(byWhole, () => 0);

  const margin = MARGIN * Math.sqrt(Math.max(length.variance, whole.variance) + worst.variance);
  const bits = Math.max(0, lengthBits + framingBits + likely.bits);
  return {
    bits,
    low: Math.max(0, Math.min(bits, provenBits + framingBits) - margin),
    high: Math.max(bits, whole.bits + worst.bits) + margin,
    framingBits,
    exposure: telling.map((row, at) => ({ certainty: likely.certainties[at], alone: crowds.get(row) === 1 })),
    lookOf,
    likeness: telling.map(likenessOf),
  };
}
