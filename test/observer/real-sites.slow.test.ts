import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { HANDBOOK, POSTGRESQL_MANUAL } from '../../scripts/programs.js';
import { planJson } from '../support/plan.js';
import { lacks } from '../support/programs.js';

describe.skipIf(lacks(HANDBOOK, POSTGRESQL_MANUAL))('--max-guess', { timeout: 180_000 }, () => {
  it('keeps the Debian handbook to 40% for a quarter more bytes', async () => {
    const flags = ['--max-guess', '40%', '--cover-requests', '--inline-images', '--http2'];
    const { headline, cost } = await planJson([join(HANDBOOK, 'en-US'), ...flags]);
    expect(headline.guessProbability).toBeLessThanOrEqual(0.4);
    expect(Math.max(cost.multiplier, cost.pageMultiplier)).toBeLessThanOrEqual(1.25);
  });

  it("keeps PostgreSQL's manual to 20% for half as many bytes again in its pages", async () => {
    const { headline, cost } = await planJson([POSTGRESQL_MANUAL, '--max-guess', '20%', '--cover-requests']);
    expect(headline.guessProbability).toBeLessThanOrEqual(0.2);
    expect(cost.multiplier).toBeLessThanOrEqual(1.5);
  });
});
