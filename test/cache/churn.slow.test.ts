import { expect, it } from 'vitest';
import { CHURN_CACHE_BYTES, startChurn } from '../support/churn.js';
import { untilTestEnds } from '../support/until.js';

it.each(['folder', 'HTTP'])(
  'sends no wrong, stale or bare body while the objects and the scheme change: %s',
  async (kind) => {
    const { proxy, run } = await untilTestEnds(startChurn(kind));
    const outcome = await run(4_000);
    expect(outcome).toMatchObject({ wrong: 0, stale: 0, bare: 0 });
    const { version, traffic } = await proxy.status();
    expect([version, Math.min(traffic.cache.hits, traffic.cache.misses) > 100]).toEqual([2, true]);
    expect(traffic.cache.bytes).toBeLessThanOrEqual(CHURN_CACHE_BYTES);
  },
  120_000,
);
