import { once } from 'node:events';
import http from 'node:http';
import { createGunzip } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { RECORD_BLOCK, RECORD_OVERHEAD_BYTES } from '../../src/wire/carriers/records.js';
import { noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

describe('a body of unknown length that comes slowly', () => {
  let tls, origin, open;
  const serve = (...args) =>
    untilTestEnds(
      startServe([
        '--origin',
        origin.url,
        '--catalog',
        tls.write('c.csv', '/a,10000\n/b,10900\n'),
        '--hold',
        '50ms',
        ...args,
      ]),
    );

  beforeAll(async () => {
    tls = makeSecrets();
    // A size's first half comes at once, and the rest well after the hold. A feed is the test's to write.
    origin = await startOrigin(({ url }, response) => {
      const bytes = noise(Number(url.slice(1)) || 0);
      response.setHeader('content-type', 'application/x-ndjson');
      if (url === '/feed') return (open = response).write('{"first":1}\n');
      response.write(bytes.subarray(0, 5_000));
      setTimeout(() => response.end(bytes.subarray(5_000)), 400);
    });
  });
  afterAll(async () => (await origin.stop(), tls.remove()));

  it.each([['edge'], ['cdn']])('reaches the client as it comes, at the %s', async (position) => {
    const proxy = await serve('--position', position);
    for (const headers of [GZIP, {}]) {
      const [response] = await once(http.get(`${proxy.url}/feed`, { headers, agent: false }), 'response');
      const lines = response.headers['content-encoding'] ? response.pipe(createGunzip()) : response;
      expect(String(await once(lines, 'data'))).toBe('{"first":1}\n');
      const ended = once(lines, 'end');
      open.end('{"second":2}\n');
      expect(String(await once(lines, 'data'))).toBe('{"second":2}\n');
      await ended;
    }
    const { streamed, 'unknown-length': bare } = (await proxy.status()).traffic.unpadded;
    expect([streamed, bare]).toEqual(position === 'edge' ? [2, 0] : [1, 1]);
  });

  it.each([GZIP, {}])('has its end padded to the rung, for %j', async (headers) => {
    const proxy = await serve();
    const responses = await Promise.all([10_000, 10_700].map((size) => rawGet(`${proxy.url}/${size}`, { headers })));
    expect(responses.map(({ body }) => body)).toEqual([noise(10_000), noise(10_700)]);
    expect(responses.map(({ total }) => total)).toEqual(Array(2).fill(1_024 + 10_925));
    expect(proxy.output()).toContain('its pace shows');
  });

  it('has its end padded in TLS records, to within one', async () => {
    const rows = tls.write('large.csv', '/a,100000\n/b,109000\n');
    const client = await untilTestEnds(tappedClient((await serve('--catalog', rows, ...tls.flags)).url, tls.cert));
    const totals = [];
    for (const size of [100_000, 104_000]) {
      const { wire, records } = await client.get(`/${size}`, { headers: GZIP });
      expect(wire.equals(noise(size))).toBe(true);
      totals.push(records.reduce((sum, length) => sum + length + 5, 0));
    }
    expect(Math.abs(totals[0] - totals[1])).toBeLessThan(RECORD_BLOCK + RECORD_OVERHEAD_BYTES);
  });

  it('is waited for where the alternative is to refuse it', async () => {
    const { headers, body } = await rawGet(`${(await serve('--unpadded', 'refuse')).url}/10000`, { headers: GZIP });
    expect([headers['content-length'], body]).toEqual(['10925', noise(10_000)]);
  });
});
