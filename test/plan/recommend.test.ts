import { describe, expect, test } from 'vitest';
import { formatBudget, formatBytes, formatGrowth, formatPercent } from '../../src/report/format.js';
import { recommend } from '../../src/plan/recommend.js';
import { modeOf } from '../../src/scheme/settings.js';

const scheme = (algorithm, maxFactor, mutualInformation, bandwidthMultiplier) => ({
  algorithm,
  mode: modeOf(algorithm),
  maxFactor,
  mutualInformation,
  bandwidthMultiplier,
});

describe('the recommendation', () => {
  const pop = scheme('pop', 1.1, 5, 1.05);
  const widePop = scheme('pop', 2, 2, 1.4);
  const budget = scheme('budget', 2, 4, 1.05);
  const prp = scheme('prp', 1.1, 3, 1.05);
  const padme = { ...scheme('padme', 1.1, 1, 1.01), exceedsFactor: true };

  test.each([
    ['is the per-object scheme that leaks least', [pop, budget, prp], {}, budget],
    ["keeps the operator's factor", [pop, budget, padme], { maxFactors: [1.1] }, pop],
    ["keeps the operator's budget", [widePop, budget], { budget: 0.05 }, budget],
    ['spends no bytes on a negligible gain', [pop, scheme('budget', 2, 4.995, 1.08)], {}, pop],
    ['is per-request rather than a baseline', [scheme('d-alpaca', 1.1, 9, 1), prp], {}, prp],
    ['is the only scheme where there is one', [padme], {}, padme],
  ])('%s', (_, schemes, choices, expected) => {
    expect(recommend(schemes, choices)).toBe(expected);
  });
});

test('figures never round a risk away', () => {
  expect([0, 1e-6, 0.123, 0.99999, 1].map(formatPercent)).toEqual(['0.0%', '<0.1%', '12.3%', '>99.9%', '100%']);
  expect([1, 1.0001, 1.05, 3].map(formatGrowth)).toEqual(['+0.0%', '<0.1%', '+5.0%', '+200%']);
  expect([0, 999, 999_999, 5.25e9].map(formatBytes)).toEqual(['0 B', '999 B', '1 MB', '5.25 GB']);
  expect(formatBudget(0.07)).toBe('7%');
});
