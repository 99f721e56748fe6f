import { once } from 'node:events';
import http from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { solve } from '../../src/index.js';
import { wireLength } from '../../src/wire/length.js';
import { startApp } from '../support/app.js';
import { noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';

const ladder = solve({ sizes: [10_900, 109_000, 1_090_000] });
const bySize = (app) => app.get('/:size', ({ params }) => noise(Number(params.size)));
const unknownLength = (app) =>
  app.get('/:size', ({ params }) =>
    Readable.from(
      (async function* (object) {
        for (let offset = 0; offset < object.length; offset += 100_000)
          yield await sleep(1, object.subarray(offset, offset + 100_000));
      })(noise(Number(params.size))),
    ),
  );

describe('behind a CDN', () => {
  it("carries an identity client's padding in the head where it fits", async () => {
    const app = await startApp({ ladder, position: 'cdn' }, bySize);
    for (const size of [10_000, 10_900]) {
      const { total, headers, wire } = await rawGet(`${app.url}/${size}`);
      expect([total, headers['content-length'], wire]).toEqual([1_024 + wireLength(10_900), String(size), noise(size)]);
    }
    expect((await rawGet(`${app.url}/10000`, { method: 'HEAD' })).total).toBe(1_024);
  });

  it('serves what does not fit, counts it, and warns once', async () => {
    const app = await startApp({ ladder, position: 'cdn' }, bySize);
    for (let round = 0; round < 3; round++) expect((await rawGet(`${app.url}/100000`)).wire).toEqual(noise(100_000));
    expect(app.sizeveil.status().traffic.unpadded['no-carrier']).toBe(3);
    expect(app.logged).toEqual([expect.stringContaining('served unpadded (no-carrier)')]);
  });

  it('refuses it instead where the operator says so', async () => {
    const app = await startApp({ ladder, position: 'cdn', unpadded: 'refuse' }, bySize);
    const response = await rawGet(`${app.url}/100000`);
    expect([response.status, String(response.body)]).toEqual([406, '406 Not Acceptable\n']);
    expect((await rawGet(`${app.url}/100000`, { headers: GZIP })).status).toBe(200);
    expect(app.sizeveil.status().traffic.refused).toBe(1);
  });

  it('uses in-format filler only when allowed, and only for identity clients', async () => {
    const image = Buffer.concat([Buffer.from('\x89PNG', 'latin1'), noise(100_000)]);
    const routes = (app) => app.get('/', (_, reply) => reply.type('image/png').send(image));
    const app = await startApp({ ladder, position: 'cdn', inFormat: true }, routes);
    const { wire, total } = await rawGet(`${app.url}/`);
    expect([total, wire.subarray(0, image.length)]).toEqual([1_024 + wireLength(109_000), image]);
    expect((await rawGet(`${app.url}/`, { headers: GZIP })).body).toEqual(image);
    expect((await rawGet(`${(await startApp({ ladder, position: 'cdn' }, routes)).url}/`)).wire).toEqual(image);
  });

  it('warns of per-request mode', async () => {
    const app = await startApp({ mode: 'per-request', position: 'cdn', learn: false }, bySize);
    expect(app.logged).toEqual([expect.stringContaining('Per-request mode behind a CDN')]);
  });

  it('warns once when it is set up for the edge', async () => {
    const app = await startApp({ ladder }, bySize);
    await rawGet(`${app.url}/10`);
    expect(app.logged).toEqual([]);
    for (const headers of [{ via: '1.1 cdn' }, { 'x-forwarded-for': '127.0.0.1' }])
      await rawGet(`${app.url}/10`, { headers });
    expect(app.logged).toEqual([expect.stringContaining('set position to cdn')]);
  });
});

describe('a body of unknown length', () => {
  it('is padded under the limit, and passes whole and counted over it', async () => {
    const app = await startApp({ ladder, maxBodyBuffer: 1_050_000, hold: '1m' }, unknownLength);
    expect((await rawGet(`${app.url}/1050000`, { headers: GZIP })).wire.length).toBe(wireLength(1_090_000));
    expect((await rawGet(`${app.url}/3000000`, { headers: GZIP })).body.equals(noise(3_000_000))).toBe(true);
    expect((await rawGet(`${app.url}/3000000`)).wire.equals(noise(3_000_000))).toBe(true);
    expect(app.sizeveil.status().traffic.unpadded).toMatchObject({ streamed: 1, 'unknown-length': 1 });
  });

  it('waits for room under the one cap, and is padded all the same', async () => {
    const app = await startApp({ ladder, maxBodyBuffer: 1_100_000, maxBuffer: 2_500_000, hold: '1m' }, unknownLength);
    let peak = 0;
    const watch = setInterval(() => (peak = Math.max(peak, app.sizeveil.status().traffic.bufferedBytes)), 1);
    const responses = await Promise.all(
      Array.from({ length: 20 }, () => rawGet(`${app.url}/1000000`, { headers: GZIP })),
    );
    clearInterval(watch);
    for (const { wire, body } of responses)
      expect([wire.length, body.equals(noise(1_000_000))]).toEqual([wireLength(1_090_000), true]);
    expect(peak).toBeGreaterThan(1_000_000);
    expect(peak).toBeLessThanOrEqual(2_500_000);
    await vi.waitUntil(() => app.sizeveil.status().traffic.bufferedBytes === 0);
  });
});

describe('what cannot be padded', () => {
  it('passes each event of a stream at once', async () => {
    const events = new PassThrough();
    const app = await startApp({ ladder }, (app) =>
      app.get('/', (_, reply) => reply.type('text/event-stream').send(events)),
    );
    events.write('data: 1\n\n');
    const [response] = await once(http.get(app.url, { headers: GZIP }), 'response');
    expect(String(await once(response, 'data'))).toBe('data: 1\n\n');
    events.end('data: 2\n\n');
    expect(String(await once(response, 'data'))).toBe('data: 2\n\n');
    expect(app.sizeveil.status().traffic.unpadded['event-stream']).toBe(1);
  });

  it('keeps trailers', async () => {
    const app = await startApp({ ladder }, (app) =>
      app.get('/', (_, reply) => reply.trailer('x-sum', async () => '7').send('a')),
    );
    const [response] = await once(http.get(app.url), 'response');
    expect([String(await response.toArray()), response.trailers]).toEqual(['a', { 'x-sum': '7' }]);
    expect(app.sizeveil.status().traffic.unpadded.trailers).toBe(1);
  });
});
