import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { wireLength } from '../../src/wire/length.js';
import { auditJson, expectPredicted, makeSite, smallFiles } from '../audit/run.js';
import { eventually, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { defaultVarnishBefore, GUNZIP, nginxBefore, NO_HTTP2, varnishBefore } from './fronts.js';

const files = smallFiles();
let site, proxy;

const audit = (front, ...flags) => auditJson(front.url, site.catalog, '--insecure', '--repeats', '3', ...flags);
async function answered() {
  const { responses, unpadded } = (await proxy.status()).traffic;
  return [...Object.values(responses), ...Object.values(unpadded)].reduce((sum, count) => sum + count);
}

describe('behind a front', () => {
  beforeAll(async () => {
    site = makeSite(files);
    proxy = await startServe([
      '--origin',
      site.root,
      '--position',
      'cdn',
      '--no-learn',
      '--cache-control',
      'max-age=3600',
    ]);
  });
  afterAll(async () => {
    await proxy?.stop();
    site.remove();
  });

  describe.skipIf(lacks('nginx'))('config/nginx.conf', () => {
    const nginx = (upstream, edits) => untilTestEnds(nginxBefore(upstream, site.certificate, edits));

    it('leaks what the scheme predicts, over a miss and then hits', async () => {
      const before = await answered();
      const { gzip, identity } = await audit(await nginx(proxy));
      await expectPredicted(proxy, gzip);
      expect((await answered()) - before).toBe(2 * Object.keys(files).length);
      // The largest objects' padding does not fit in a header.
      expect(identity.causes.filter((cause) => cause !== 'http2-records')).toEqual(['no-carrier']);
      expect(identity.measuredBits).toBeGreaterThan(identity.bestBits + 0.1);
    });

    it('fails the audit with gunzip on', async () => {
      const { code, gzip, identity } = await audit(await nginx(proxy, [...GUNZIP, NO_HTTP2]), '--max-bits', '4');
      await expectPredicted(proxy, gzip);
      expect(identity.measuredBits).toBeCloseTo(identity.unpaddedBits, 6);
      expect(identity.findings).toEqual([{ cause: 'padding-stripped', message: expect.stringContaining('gunzip') }]);
      expect(code).toBe(1);
    });

    it('leaks through its heads on HTTP/2 where sizeveil is not told of it, and audit names the flag', async () => {
      const edge = await untilTestEnds(startServe(['--origin', site.root, '--no-learn']));
      const { gzip } = await audit(await nginx(edge), '--client', 'gzip');
      expect(gzip.measuredBits).toBeGreaterThan(gzip.bestBits + 0.3);
      const message = expect.stringMatching(/HTTP\/2.*content-type.*--position cdn/);
      expect(gzip.findings).toContainEqual({ cause: 'heads-differ', message });
    });

    it('keeps a copy while its padded size holds, and takes the new one after a change of scheme', async () => {
      const store = makeSite({ 'a.bin': noise(100_000), 'b.bin': noise(101_000) });
      onTestFinished(store.remove);
      const flags = ['--position', 'cdn', '--no-learn', '--min-gain', '0', '--cache-control', 'max-age=1'];
      const changing = await untilTestEnds(startServe(['--origin', store.root, ...flags]));
      const front = await nginx(changing, [['gunzip off;', 'add_header X-Cache $upstream_cache_status;']]);
      const once = (state) =>
        eventually(async () => {
          const response = await rawGet(`${front.url}/a.bin`, { headers: GZIP, ca: site.certificate.cert });
          return response.headers['x-cache'] === state && response;
        }, state);

      expect((await once('REVALIDATED')).wire.length).toBe(wireLength(101_000));
      store.write('public/b.bin', noise(105_000));
      expect(await changing.recompute()).toMatchObject({ published: true });
      await once('EXPIRED');
      const held = await once('REVALIDATED');
      expect(held.wire.length).toBe(wireLength(105_000));
      expect(held.body.equals(noise(100_000))).toBe(true);
    });
  });

  describe.skipIf(lacks('varnishd'))('Varnish', () => {
    /** On a miss and on a hit. */
    async function expectExactCopies(front) {
      for (const name of Object.keys(files).filter((name) => name.endsWith('.js'))) {
        const direct = await rawGet(`${proxy.url}/${name}`, { headers: GZIP });
        expect(direct.wire.length).toBeLessThan(files[name].length);
        for (let fetch = 0; fetch < 2; fetch++) {
          const { wire, body } = await rawGet(`${front.url}/${name}`, { headers: GZIP });
          expect(wire.equals(direct.wire) && body.equals(files[name])).toBe(true);
        }
      }
    }

    it('passes compressed text byte for byte with config/varnish.vcl, and leaks what the scheme predicts', async () => {
      const front = await untilTestEnds(varnishBefore(proxy));
      await expectExactCopies(front);
      const { gzip, identity } = await audit(front);
      await expectPredicted(proxy, gzip);
      expect(identity.causes).toEqual(['no-carrier']);
      expect(identity.measuredBits).toBeLessThan(identity.unpaddedBits - 0.5);
    });

    it('passes compressed text with its defaults too, but fails the audit for identity clients', async () => {
      const front = await untilTestEnds(defaultVarnishBefore(proxy));
      await expectExactCopies(front);
      const { code, identity } = await audit(front, '--client', 'identity', '--max-bits', '4');
      expect(identity.measuredBits).toBeGreaterThan(identity.unpaddedBits - 0.2);
      expect(identity.findings).toContainEqual({
        cause: 'padding-stripped',
        message: expect.stringContaining('http_gzip_support=off'),
      });
      expect(code).toBe(1);
    });
  });
});
