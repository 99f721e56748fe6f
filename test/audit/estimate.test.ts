import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { estimate } from '../../src/observer/measured/estimate.js';
import { frameScanner, TLS_RECORDS } from '../../src/browser/frames.js';
import { sampleOf } from '../../src/audit/sample.js';
import { catalogOf } from '../../src/catalog/files/read-catalog.js';
import { paddedSize } from '../../src/scheme/ladder.js';
import { measure, unpaddedBits } from '../../src/scheme/measures/leakage.js';
import { solve } from '../../src/scheme/solve.js';
import { sizeTable } from '../../src/scheme/table.js';
import { seededRandom } from '../support/basics.js';

const TRIALS = 40;
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** Heavy-tailed in size and in popularity. `name` changes the keys, and so the sample, and nothing else. */
function catalogNamed(name, count) {
  const random = seededRandom(11);
  const sizeOf = () => Math.round(20_000 * Math.exp(3 * (random() + random() - 1)));
  return catalogOf(
    Array.from({ length: count }, (_, index) => ({
      key: `/${name}/${index}`,
      size: sizeOf(),
      weight: random() ** -0.7,
    })),
  );
}

/** Audits of a simulated server, against the true leakage. */
function trials({ objects, sample = objects, repeats, algorithm, appearanceOf = () => '' }) {
  const table = sizeTable(catalogNamed('', objects));
  const ladder = algorithm && solve(catalogNamed('', objects), { algorithm });
  const truth = ladder ? measure(table, ladder).mutualInformation : unpaddedBits(table);
  const estimates = Array.from({ length: TRIALS }, (_, trial) => {
    const random = seededRandom(trial);
    const fetch = (size) => ({
      length: ladder ? paddedSize(ladder, size, random) : size,
      appearance: appearanceOf(size, random),
    });
    const drawn = sampleOf(catalogNamed(trial, objects), sample);
    return estimate(
      drawn.map((object) => ({ ...object, outcomes: Array.from({ length: repeats }, () => fetch(object.size)) })),
    );
  });
  return {
    truth,
    unpadded: unpaddedBits(table),
    bias: mean(estimates.map(({ bits }) => bits - truth)),
    covered: mean(estimates.map(({ low, high }) => Number(low <= truth + 1e-9 && truth <= high + 1e-9))),
    width: mean(estimates.map(({ low, high }) => high - low)),
  };
}

describe('the estimate of leakage', () => {
  it('is exact for a whole catalog whose responses never vary', () => {
    const { bias, width } = trials({ objects: 200, repeats: 2, algorithm: 'pop' });
    expect(Math.abs(bias) + width).toBeLessThan(1e-9);
  });

  it.each([
    ['per-request draws', { objects: 200, repeats: 16, algorithm: 'prp' }, 0.02, 0.4],
    ['a sample', { objects: 4000, sample: 500, repeats: 2, algorithm: 'pop' }, 0.03, 0.5],
    ['a sample with per-request draws', { objects: 4000, sample: 300, repeats: 16, algorithm: 'prp' }, 0.04, 1.3],
    ['a sample of a bare origin', { objects: 4000, sample: 500, repeats: 2 }, 0.3, 3.5],
  ])('is close and its interval holds the truth, for %s', (_, setting, maxBias, maxWidth) => {
    const { bias, covered, width } = trials(setting);
    expect(Math.abs(bias)).toBeLessThan(maxBias);
    expect(covered).toBeGreaterThanOrEqual(0.95);
    expect(width).toBeLessThan(maxWidth);
  });

  it.each([3, 30, 1e9])('takes framing that is drawn from %i patterns for no leakage', (patterns) => {
    const appearanceOf = (_, random) => `${Math.floor(patterns * random())}`;
    const { bias, covered } = trials({ objects: 100, repeats: 16, algorithm: 'pop', appearanceOf });
    expect(bias).toBeLessThan(0.03);
    expect(covered).toBe(1);
  });

  it('finds framing that gives the size away half of the time', () => {
    const appearanceOf = (size, random) => `${random() < 0.5 ? size : random()}`;
    const { bias, truth, unpadded } = trials({ objects: 100, repeats: 16, algorithm: 'pop', appearanceOf });
    expect(bias / (unpadded - truth)).toBeCloseTo(0.5, 1);
  });
});

it('follows records through a stream that is cut anywhere', () => {
  const property = fc.property(fc.array(fc.nat(40)), fc.integer({ min: 1, max: 60 }), (lengths, step) => {
    const stream = Buffer.concat(
      lengths.map((length) => Buffer.concat([Buffer.of(23, 3, 3, 0, length), Buffer.alloc(length, 7)])),
    );
    const [seen, slices] = [[], []];
    const scan = frameScanner(
      TLS_RECORDS,
      (length) => seen.push(length),
      (slice) => slices.push(slice),
    );
    for (let at = 0; at < stream.length; at += step) scan(stream.subarray(at, at + step));
    expect([seen, Buffer.concat(slices)]).toEqual([lengths, stream]);
  });
  fc.assert(property, { seed: 1 });
});
