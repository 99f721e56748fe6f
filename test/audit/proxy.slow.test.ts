import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { noise } from '../support/basics.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { auditJson, expectPredicted, makeSite, predictionOf, runAudit, smallFiles } from './run.js';

describe('auditing sizeveil', () => {
  let site, proxy;
  const serve = (...flags) => startServe(['--origin', site.root, '--catalog', site.catalog, '--no-learn', ...flags]);
  const audit = (...flags) =>
    auditJson(proxy.url, site.catalog, '--ca', site.certificate.certFile, '--repeats', '3', ...flags);

  beforeAll(async () => {
    // Rungs that lie within one block of TLS's padding look alike, which hides more than the scheme predicts.
    site = makeSite(smallFiles([30_000, 60_000, 140_000, 400_000]), (index) => 1 + (index % 5));
    proxy = await serve(...site.tlsFlags, '--http2');
  });
  afterAll(async () => {
    await proxy?.stop();
    site.remove();
  });

  it('measures the predicted leakage and cost through TLS on HTTP/1.1', async () => {
    const { code, gzip, identity } = await audit('--http', '1.1');
    for (const report of [gzip, identity]) {
      await expectPredicted(proxy, report);
      expect(report).toMatchObject({ protocols: ['HTTP/1.1'], padsRecords: true });
      expect(report.interval[1] - report.interval[0]).toBeLessThan(1e-9);
      expect(report.bandwidthMultiplier).toBeCloseTo((await predictionOf(proxy, report.client)).bandwidthMultiplier, 2);
    }
    expect(gzip.bestBits).not.toBeCloseTo(identity.bestBits, 2);
    expect(code).toBe(0);
  });

  it('measures it on HTTP/2, in wrappers for the gzip client and in records for the other', async () => {
    const { gzip, identity } = await audit();
    expect([gzip.protocols, identity.protocols]).toEqual([['HTTP/2'], ['HTTP/2']]);
    await expectPredicted(proxy, gzip);
    await expectPredicted(proxy, identity);
  });

  it('passes at --max-bits, and fails past it with a report that says why', async () => {
    const { mutualInformation } = await predictionOf(proxy, 'identity');
    const flags = ['--catalog', site.catalog, '--insecure', '--repeats', '2', '--client', 'identity', '--max-bits'];
    const [at, past] = await Promise.all(
      [0, 0.01].map((less) => runAudit(proxy.url, ...flags, `${mutualInformation - less}`)),
    );
    expect(at).toMatchObject({ code: 0, stdout: expect.stringContaining('Passed') });
    expect(past.code).toBe(1);
    expect(past.stdout).toContain(`Failed: the identity client leaks ${mutualInformation.toFixed(3)} bits`);
  });

  it('checks the certificate unless told not to', async () => {
    const { code, stdout } = await runAudit(proxy.url, '--catalog', site.catalog, '--client', 'gzip', '--sample', '2');
    expect(stdout).toMatch(/self.signed\s+certificate;[^]*pass\s+--ca\s+or\s+--insecure/);
    expect(code).toBe(1);
  });

  it('estimates per-request mode over plain HTTP', async () => {
    // A window that holds only part of each cluster leaves the objects rungs to draw from.
    const limit = ['--max-factor', '1.05'];
    const drawing = await untilTestEnds(serve('--mode', 'per-request', ...limit));
    const { identity } = await auditJson(
      drawing.url,
      site.catalog,
      '--client',
      'identity',
      '--repeats',
      '40',
      ...limit,
    );
    const { mutualInformation } = await predictionOf(drawing, 'identity');
    expect(identity.bestSettings.algorithm).toBe('prp');
    expect(identity.bestBits).toBeCloseTo(mutualInformation, 4);
    expect(Math.abs(identity.measuredBits - mutualInformation)).toBeLessThan(0.1);
    expect(identity.interval[0]).toBeLessThan(identity.interval[1]);
  });

  it('does not take an object that needs no padding for one that lost it', async () => {
    const sizes = [100_000, 101_000, 200_000, 300_000];
    const store = makeSite(Object.fromEntries(sizes.map((size) => [`${size}.bin`, noise(size)])));
    onTestFinished(store.remove);
    const { url } = await untilTestEnds(startServe(['--origin', store.root, '--position', 'cdn', '--no-learn']));
    const { identity } = await auditJson(url, store.catalog, '--client', 'identity');
    expect(identity).toMatchObject({ measuredBits: 1.5, causes: [] });
  });

  it('says when the server pads by a weaker scheme than the one it is compared with', async () => {
    const { identity } = await audit('--client', 'identity', '--max-factor', '10');
    expect(identity.causes).toEqual(['other-scheme']);
  });
});
