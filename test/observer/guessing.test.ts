import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CaseBuilder } from '../../src/observer/guessing/cases.js';
import { guess } from '../../src/observer/guessing/guess.js';
import { UNPADDED } from '../../src/observer/sending.js';
import { visitVerdictFor } from '../../src/plan/visit-verdict.js';
import { distributionOf } from '../../src/scheme/ladder.js';
import { resolveSettings } from '../../src/scheme/settings.js';
import { solve } from '../../src/scheme/solve.js';
import { AT_EDGE, solvedFor, websiteOf } from './subjects.js';

function casesOf(suspects, spread) {
  const cases = new CaseBuilder();
  for (const { share, requestLength, sizes } of suspects) {
    sizes.forEach((size, at) => cases.addRequest('', size, at === 0 ? requestLength : 0));
    cases.addCase(share);
  }
  return cases.build({ ordered: 1, spread });
}

/** Lists every observation, with each page's part in it. */
function byEnumeration(suspects, spread, outcomesOf) {
  const parts = new Map();
  suspects.forEach(({ share, requestLength, sizes }, page) => {
    let seen = Array.from({ length: spread }, (_, extra) => [String(requestLength + extra), share / spread]);
    for (const size of sizes) {
      seen = seen.flatMap(([name, mass]) =>
        outcomesOf(size).map((o) => [`${name} ${o.paddedSize}`, mass * o.probability]),
      );
    }
    for (const [name, mass] of seen) parts.set(name, [...(parts.get(name) ?? []), { page, mass }]);
  });
  const certainties = suspects.map(() => 0);
  let guessProbability = 0;
  for (const rivals of parts.values()) {
    const total = rivals.reduce((sum, { mass }) => sum + mass, 0);
    guessProbability += Math.max(...rivals.map(({ mass }) => mass));
    for (const { page, mass } of rivals) certainties[page] += (mass / suspects[page].share) * (mass / total);
  }
  return { guessProbability, certainties };
}

const sites = (size) =>
  fc
    .array(fc.tuple(fc.integer({ min: 1, max: 9 }), fc.nat(6), fc.array(size, { minLength: 1, maxLength: 2 })), {
      minLength: 1,
      maxLength: 12,
    })
    .map((rows) => {
      const total = rows.reduce((sum, [weight]) => sum + weight, 0);
      return rows.map(([weight, requestLength, sizes]) => ({ share: weight / total, requestLength, sizes }));
    });

it('gives the exact figures for fixed sizes', () => {
  const property = fc.property(sites(fc.nat(1)), fc.constantFrom(1, 4, 256), (suspects, spread) => {
    const expected = byEnumeration(suspects, spread, (paddedSize) => [{ paddedSize, probability: 1 }]);
    const { guessProbability, certainties } = guess(casesOf(suspects, spread), UNPADDED);
    expect(guessProbability).toBeCloseTo(expected.guessProbability, 9);
    expect([...certainties]).toEqual(expected.certainties.map((certainty) => expect.closeTo(certainty, 9)));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it.each([{ algorithm: 'prp' }, { algorithm: 'prp-budget', budget: 0.03 }])(
  'comes within two points for %o',
  (options) => {
    const property = fc.property(sites(fc.integer({ min: 1_000, max: 1_300 })), (suspects) => {
      const ladder = solve({ sizes: suspects.flatMap(({ sizes }) => sizes) }, options);
      const expected = byEnumeration(suspects, 8, (size) => distributionOf(ladder, size));
      const { guessProbability } = guess(casesOf(suspects, 8), { ...UNPADDED, drawn: ladder });
      expect(Math.abs(guessProbability - expected.guessProbability)).toBeLessThan(0.02);
    });
    fc.assert(property, { seed: 2, numRuns: 12 });
  },
);

const subject = websiteOf([
  { key: '/large', size: 90_000 },
  { key: '/illustrated', size: 5_001, image: 100 },
  { key: '/long-name', size: 5_002, requestLength: 20 },
  { key: '/popular', size: 5_003, weight: 3 },
  ...['/a', '/b', '/c', '/d'].map((key, index) => ({ key, size: 5_004 + index })),
]);
const verdictOn = (site, deployment = AT_EDGE) =>
  visitVerdictFor(site, deployment, solvedFor(site), resolveSettings({}));

it('names what exposes each page', () => {
  const { exposed, ...figures } = verdictOn(subject);
  expect(figures).toMatchObject({
    pages: 8,
    unpaddedGuessProbability: expect.closeTo(1),
    guessProbability: expect.closeTo(0.6),
  });
  expect(exposed.slice(0, 5).map(({ key, reason, certainty }) => [key, reason, certainty])).toEqual([
    ['/large', 'size', expect.closeTo(1)],
    ['/illustrated', 'own-files', expect.closeTo(1)],
    ['/long-name', 'request-length', expect.closeTo(1)],
    ['/popular', 'popularity', expect.closeTo(3 / 7)],
    ['/a', 'small-crowd', expect.closeTo(1 / 7)],
  ]);
});

it('recommends the flags that help, and can be used', () => {
  const covered = 0.1 * (10 / 256);
  const { withFlags, recommended } = verdictOn(subject);
  expect(withFlags.map(({ guessProbability }) => guessProbability)).toEqual(
    [0.5 + covered, 0.5, 0.4 + covered].map((figure) => expect.closeTo(figure, 9)),
  );
  expect(recommended).toMatchObject({ coverRequests: true, inlineImages: true });
  expect(verdictOn(subject, { ...AT_EDGE, client: 'identity' }).recommended).toBeUndefined();
  const plain = websiteOf(['/a', '/b', '/c'].map((key, index) => ({ key, size: 5_000 + index })));
  expect(verdictOn(plain).recommended).toBeUndefined();
});

it('takes measured lengths in place of a ladder', () => {
  const figures = visitVerdictFor(subject, AT_EDGE, { lengthOf: () => 100_000 });
  // One page stands out by its image, one by its path, and the most popular of the rest has three requests in ten.
  expect(figures.guessProbability).toBeCloseTo(5 / 10);
});
