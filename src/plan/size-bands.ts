import { countBelow } from '../scheme/arrays.js';
import { distributionOf, type Ladder } from '../scheme/ladder.js';
import { paddedSizeShares } from '../scheme/measures/exposure.js';
import { sizeTable } from '../scheme/table.js';

/** What a scheme does to the objects of one range of sizes, popular or not. */
export interface SizeBand {
  readonly band: string;
  readonly smallest: number;
  readonly largest: number;
  /** Padded bytes over true bytes. */
  readonly overhead: number;
  /** How many objects an observer must choose among, on average, were all equally popular. */
  readonly crowd: number;
}

const BANDS = [
  { band: 'smallest 10%', from: 0, to: 0.1 },
  { band: 'middle 80%', from: 0.1, to: 0.9 },
  { band: 'largest 10%', from: 0.9, to: 1 },
  { band: 'largest 1%', from: 0.99, to: 1 },
];
/** A larger band is sampled at even steps, and more thinly where each object has thousands of padded sizes. */
const [MOST_SAMPLED, FEWEST_SAMPLED, PADDED_SIZES_PER_BAND] = [500, 10, 200_000];
/** Smaller ones may have underflowed out of the padded sizes' shares. */
const NEGLIGIBLE_PROBABILITY = 1e-100;

/** Prepares once for the catalog what every ladder's bands need. */
export function sizeBandsOf(sizes: Float64Array): (scheme: { ladder: Ladder }) => SizeBand[] {
  const sorted = sizes.toSorted();
  const unweighted = sizeTable({ sizes });
  return ({ ladder }) => {
    const padded = paddedSizeShares(unweighted, ladder);
    const objectsAt = (size: number): number => padded.shares[countBelow(padded.sizes, size)] * sizes.length;
    return BANDS.map(({ band, from, to }) => {
      const members = sorted.subarray(Math.floor(from * sorted.length), Math.ceil(to * sorted.length));
      const affordable = Math.floor(
        PADDED_SIZES_PER_BAND / distributionOf(ladder, members[members.length >> 1]).length,
      );
      const count = Math.min(members.length, MOST_SAMPLED, Math.max(FEWEST_SAMPLED, affordable));
      let [trueBytes, paddedBytes, crowd] = [0, 0, 0];
      for (let step = 0; step < count; step++) {
        const size = members[Math.floor(((step + 0.5) * members.length) / count)];
        trueBytes += size;
        let certainty = 0;
        for (const { paddedSize, probability } of distributionOf(ladder, size)) {
          paddedBytes += probability * paddedSize;
          if (probability > NEGLIGIBLE_PROBABILITY) certainty += probability ** 2 / objectsAt(paddedSize);
        }
        crowd += 1 / certainty / count;
      }
      const overhead = 1 + (paddedBytes - trueBytes) / Math.max(trueBytes, count);
      return { band, smallest: members[0], largest: members.at(-1)!, overhead, crowd };
    });
  };
}
