import { ROUNDING } from '../observer/protection.js';
import type { AlgorithmName } from '../scheme/settings.js';
import type { Choices } from './candidates.js';
import type { SchemeSummary } from './summary.js';

/** A smaller difference in leakage is not worth any bytes. */
export const NEGLIGIBLE_BITS = 0.01;

/** Those that reach the least leakage that their mode and limits allow. */
const OPTIMAL_ALGORITHMS: readonly AlgorithmName[] = ['pop', 'prp', 'budget', 'prp-budget', 'crowd'];

export function keepsLimits(scheme: SchemeSummary, { maxFactors, budget, crowd }: Choices): boolean {
  return (
    !scheme.exceedsFactor &&
    (crowd === undefined || scheme.crowd === crowd) &&
    (!maxFactors || maxFactors.includes(scheme.maxFactor)) &&
    (budget === undefined || scheme.bandwidthMultiplier <= 1 + budget + ROUNDING)
  );
}

/**
 * The scheme that leaks least within the operator's limits. Per-object schemes go first, since they hold behind a
 * cache and against a client that asks again. A preference that no scheme meets is dropped.
 */
export function recommend<Scheme extends SchemeSummary>(schemes: readonly Scheme[], choices: Choices): Scheme {
  const preferences: ((scheme: Scheme) => boolean)[] = [
    (scheme) => keepsLimits(scheme, choices),
    (scheme) => OPTIMAL_ALGORITHMS.includes(scheme.algorithm) || scheme.algorithm === 'pwod',
    (scheme) => scheme.mode === 'per-object',
    (scheme) => OPTIMAL_ALGORITHMS.includes(scheme.algorithm),
  ];
  const left = preferences.reduce((kept, prefer) => (kept.some(prefer) ? kept.filter(prefer) : kept), schemes);
  const least = Math.min(...left.map((scheme) => scheme.mutualInformation));
  return left
    .filter((scheme) => scheme.mutualInformation <= least + NEGLIGIBLE_BITS)
    .reduce((best, scheme) => (scheme.bandwidthMultiplier < best.bandwidthMultiplier - ROUNDING ? scheme : best));
}
