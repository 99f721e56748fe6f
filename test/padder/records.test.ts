import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { RECORD_BLOCK } from '../../src/wire/carriers/records.js';
import { makeFolder, noise, seededRandom } from '../support/basics.js';
import { GZIP } from '../support/client.js';
import { dribble, startOrigin } from '../support/origin.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { prose } from '../support/site.js';
import { startTap } from '../support/observing/tap.js';
import { untilTestEnds } from '../support/until.js';

/** Each crowd's largest is its padded size at the default factor. */
const CROWDS = [150, 1_000, 16_000, 33_000, 300_000, 2_000_000].map((top) =>
  [0.91, 0.95, 1].map((share) => Math.ceil(top * share)),
);
const TAG_BYTES = 16;
const MODIFIED = 'Mon, 01 Jan 2024 00:00:00 GMT';
const total = (records) => records.reduce((sum, length) => sum + length + 5, 0);
const distinct = (values) => new Set(values.map(String)).size;

describe('the tls carrier', () => {
  let tls, origin, catalog, handle;
  const random = seededRandom(2);
  const serve = (args = [], options = {}) =>
    startServe(
      ['--origin', origin.url, '--catalog', catalog, '--no-learn', '--hold', '1m', '--http2', ...tls.flags, ...args],
      options,
    );

  /** Slow, with heads of many lengths, and half the time with no Content-Length. */
  function bySize({ url }, response) {
    const size = Number(url.slice(1)) || 0;
    if (size % 2) response.setHeader('content-length', size);
    dribble(response.setHeader('x-note', 'n'.repeat(size % 700)), noise(size), random);
  }

  beforeAll(async () => {
    tls = makeSecrets();
    origin = await startOrigin((request, response) => (request.url === '/own' ? handle : bySize)(request, response));
    catalog = tls.write('catalog.csv', CROWDS.flatMap((crowd) => crowd.map((size) => `/${size},${size}\n`)).join(''));
  });

  afterAll(async () => {
    await origin.stop();
    tls.remove();
  });

  /** Each crowd's sequences of records. The bodies are checked on the way. */
  async function sequencesOf(client, headers = {}) {
    const sequences = [];
    for (const crowd of CROWDS) {
      sequences.push([]);
      for (const size of crowd) {
        const { body, records } = await client.get(`/${size}`, { headers });
        expect(body.equals(noise(size))).toBe(true);
        sequences.at(-1).push(records);
      }
    }
    return sequences;
  }

  it.each(['per-object', 'per-request'])('gives a crowd one sequence of records, %s', async (mode) => {
    const proxy = await untilTestEnds(serve(['--mode', mode]));
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    const sequences = await sequencesOf(client);
    expect(sequences.map(distinct)).toEqual(CROWDS.map(() => 1));
    expect(await sequencesOf(client, GZIP)).toEqual(sequences);
    for (const [index, [records]] of sequences.entries()) {
      expect(total(records)).toBeGreaterThan(CROWDS[index][2]);
      expect(total(records)).toBeLessThan(CROWDS[index][2] * 1.01 + 1_024 + 2 * RECORD_BLOCK);
    }

    // The sockets fill while this client sleeps.
    const [response] = await once(https.get(`${client.tap.url}/${CROWDS[5][0]}`, { agent: client.agent }), 'response');
    for await (const chunk of response) await sleep(chunk.length / 10_000);
    expect(client.tap.take()).toEqual(sequences[5][0]);
    const { responses } = (await proxy.status()).traffic;
    expect(responses).toMatchObject({ tls: 38, gzip: 0, chunks: 0 });
  });

  it('owes the likeness to the padded records alone', async () => {
    const proxy = await untilTestEnds(serve());
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    const [small, large] = [await client.get(`/${CROWDS[4][0]}`), await client.get(`/${CROWDS[4][2]}`)];
    expect([total(small.records), small.total < large.total - 20_000]).toEqual([total(large.records), true]);
  });

  it('pads each draw of a per-request scheme as its rung', async () => {
    const sizes = [100_000, 104_000, 108_000, 112_000, 116_000];
    const rows = tls.write('draws.csv', sizes.map((size) => `/${size},${size}\n`).join(''));
    const proxy = await untilTestEnds(serve(['--catalog', rows, '--algorithm', 'p-alpaca']));
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    const seen = [];
    for (let round = 0; round < 8; round++) for (const size of sizes) seen.push((await client.get(`/${size}`)).records);
    expect(distinct(seen)).toBeGreaterThan(2);
    expect(distinct(seen)).toBeLessThanOrEqual(sizes.length);
    // Unpadded objects would pass the above, but each would keep to one sequence.
    expect(distinct(seen.map((records, at) => [at % sizes.length, records]))).toBeGreaterThan(sizes.length);
  });

  it('carries a tiny object in a wide crowd', async () => {
    const rows = tls.write('wide.csv', '/1,1\n/200001,200001\n');
    const proxy = await untilTestEnds(serve(['--catalog', rows, '--slack', '300KB']));
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    const [tiny, large] = [await client.get('/1'), await client.get('/200001')];
    expect([tiny.wire, tiny.records]).toEqual([noise(1), large.records]);
  });

  describe('with the defaults', () => {
    let proxy, client;
    beforeAll(async () => {
      proxy = await serve();
      client = await tappedClient(proxy.url, tls.cert);
    });
    afterAll(() => (client.stop(), proxy.stop()));

    const OWN = {
      etag: 'no-quotes',
      'last-modified': MODIFIED,
      'cache-control': 'public, max-age=60',
      vary: 'Origin',
      'accept-ranges': 'bytes',
      'repr-digest': 'sha-256=:abc:',
    };

    it.each([{}, GZIP])("leaves the origin's head as it is, for %j", async (headers) => {
      handle = (_, response) => response.writeHead(200, { ...OWN, 'content-length': 950 }).end(noise(950));
      for (const method of ['GET', 'HEAD']) {
        const response = await client.get('/own', { headers, method });
        expect(response.headers).toEqual({
          ...OWN,
          'content-length': '950',
          date: expect.any(String),
          connection: 'keep-alive',
        });
      }
    });

    it('gives all heads without a body the same records', async () => {
      const seen = [];
      for (const [status, method, length] of [
        [200, 'HEAD', 0],
        [200, 'HEAD', 800],
        [304, 'GET', 300],
        [204, 'PUT', 10],
      ]) {
        handle = (_, response) =>
          response.writeHead(status, { 'x-note': 'n'.repeat(length), 'content-length': length * 999 }).end();
        seen.push((await client.get('/own', { method })).records);
      }
      expect(distinct(seen)).toBe(1);
    });

    it('compresses text as plain gzip, with an ETag of its own that the origin confirms', async () => {
      handle = ({ headers }, response) =>
        headers['if-none-match'] === OWN.etag
          ? response.writeHead(304, { etag: OWN.etag }).end()
          : response.writeHead(200, { ...OWN, 'content-type': 'text/html' }).end(prose(9_000));
      const { headers, body, wire } = await client.get('/own', { headers: GZIP });
      expect([body, wire.length < 3_500, headers.vary, headers['repr-digest']]).toEqual([
        prose(9_000),
        true,
        'Origin, Accept-Encoding',
        undefined,
      ]);
      expect(headers.etag).not.toBe(OWN.etag);
      const asked = { 'if-none-match': headers.etag };
      expect(await client.get('/own', { headers: { ...asked, ...GZIP } })).toMatchObject({
        status: 304,
        headers: { etag: headers.etag },
      });
      expect((await client.get('/own', { headers: asked })).status).toBe(200);
    });

    it("answers for the ETags of 1.0's wrappers", async () => {
      const etag = '"v1-sveg7c3a0000000003e800000000041a"';
      let current = '"v1"';
      handle = ({ headers }, response) =>
        response
          .writeHead(headers['if-none-match'] === current ? 304 : headers.range ? 206 : 200, { etag: current })
          .end();
      const headers = { ...GZIP, 'if-none-match': etag };
      expect(await client.get('/own', { headers })).toMatchObject({ status: 304, headers: { etag } });
      expect((await client.get('/own', { headers: { range: 'bytes=5-', 'if-range': etag } })).status).toBe(200);
      current = '"v2"';
      expect(await client.get('/own', { headers })).toMatchObject({ status: 200, headers: { etag: current } });
    });

    it.each(['via', 'cdn-loop', 'forwarded', 'x-forwarded-for'])(
      'gives way to a wrapper where %s shows a front',
      async (name) => {
        const { headers } = await client.get('/950', { headers: { ...GZIP, [name]: 'front' } });
        expect([headers['content-encoding'], headers['cache-control']]).toEqual(['gzip', 'no-transform']);
        expect(proxy.output().match(/--position cdn/g)).toHaveLength(1);
      },
    );

    it.each([{}, GZIP])('gives a TLS 1.2 client exact bytes, padded in HTTP, for %j', async (headers) => {
      const older = await untilTestEnds(tappedClient(proxy.url, tls.cert, { maxVersion: 'TLSv1.2' }));
      expect((await sequencesOf(older, headers)).map(distinct)).toEqual(CROWDS.map(() => 1));
    });

    it('rounds each event to the block', async () => {
      let events;
      handle = (_, response) =>
        (events = response.writeHead(200, { 'content-type': 'text/event-stream' })).flushHeaders();
      const own = await untilTestEnds(tappedClient(proxy.url, tls.cert));
      const [response] = await once(https.get(`${own.tap.url}/own`, { agent: own.agent }), 'response');
      response.on('error', () => {});
      own.tap.take();
      for (const length of [1, 30, 900, 1_000]) {
        events.write(`data: ${'t'.repeat(length)}\n\n`);
        await once(response, 'data');
      }
      expect(own.tap.take()).toEqual([1, 1, 1, 2].map((blocks) => blocks * RECORD_BLOCK + TAG_BYTES));
    });

    it('rounds each WebSocket message to the block', async () => {
      const sockets = new WebSocketServer({ server: origin.server });
      sockets.on('connection', (socket) => socket.on('message', (text) => socket.send(text)));
      onTestFinished(() => sockets.close());
      const tap = await untilTestEnds(startTap(proxy.url));
      const socket = new WebSocket(tap.url, { ca: tls.cert }).on('error', () => {});
      await once(socket, 'open');
      tap.take();
      for (const length of [1, 30, 900, 1_000]) {
        socket.send('m'.repeat(length));
        await once(socket, 'message');
      }
      expect(tap.take()).toEqual([1, 1, 1, 2].map((blocks) => blocks * RECORD_BLOCK + TAG_BYTES));
    });

    async function overHttp2(url, options = {}) {
      const tap = await untilTestEnds(startTap(url));
      const session = http2
        .connect(tap.url, { ca: tls.cert, settings: { initialWindowSize: 2 ** 24 }, ...options })
        .on('error', () => {});
      session.once('connect', () => session.setLocalWindowSize(2 ** 30));
      const get = async (size) => {
        const stream = session.request({ ':path': `/${size}` });
        const [head] = await once(stream, 'response');
        const body = Buffer.concat(await stream.toArray());
        expect([head['content-length'], body.equals(noise(size))]).toEqual([String(size), true]);
      };
      for (const warmUp of [1, 1]) await get(warmUp);
      return async (...sizes) => (tap.take(), await Promise.all(sizes.map(get)), total(tap.take()));
    }

    it("gives HTTP/2's identity clients one total for a crowd, and loses none of it when streams share the connection", async () => {
      const totalOf = await overHttp2(proxy.url);
      const alone = new Map();
      for (const crowd of CROWDS) {
        for (const size of crowd) alone.set(size, await totalOf(size));
        expect(crowd.map((size) => alone.get(size))).toEqual(crowd.map(() => alone.get(crowd[0])));
      }
      // These come last, because a record may trail them and would count toward the next response.
      for (const [size] of CROWDS.filter(([least]) => least > 100_000))
        expect(await totalOf(size, size, size)).toBeGreaterThan(3 * alone.get(size) - 4 * RECORD_BLOCK);
    });

    it('does not let a paused HTTP/2 stream hold up the others', async () => {
      const session = http2.connect(proxy.url, { ca: tls.cert });
      onTestFinished(() => session.destroy());
      session.once('connect', () => session.setLocalWindowSize(2 ** 24));
      await once(
        session
          .request({ ':path': '/2000000' })
          .pause()
          .on('error', () => {}),
        'response',
      );
      expect(Buffer.concat(await session.request({ ':path': '/300000' }).toArray()).equals(noise(300_000))).toBe(true);
    });

    it('serves and counts an HTTP/2 identity client on TLS 1.2, which nothing can pad', async () => {
      await (
        await overHttp2(proxy.url, { maxVersion: 'TLSv1.2' })
      )(CROWDS[4][0]);
      expect((await proxy.status()).traffic.unpadded['no-carrier']).toBe(1);
    });
  });

  it.each([['--no-tls-padding'], ['--position', 'cdn']])('is off with %s', async (...args) => {
    const proxy = await untilTestEnds(serve(args));
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    const { headers, records, total } = await client.get('/950', { headers: GZIP });
    expect([headers['content-encoding'], records]).toEqual(['gzip', [total + 1 + TAG_BYTES]]);
  });

  describe('on ranges', () => {
    const SIZES = [5_600_003, 5_810_777, 6_000_000];
    let site, proxy, client;
    const get = (size, range, headers) => client.get(`/${size}`, { headers: { range: `bytes=${range}`, ...headers } });

    beforeAll(async () => {
      site = makeFolder(Object.fromEntries(SIZES.map((size) => [size, noise(size)])));
      proxy = await startServe(['--origin', site.path, '--no-learn', ...tls.flags]);
      client = await tappedClient(proxy.url, tls.cert);
    });
    afterAll(async () => (client.stop(), await proxy.stop(), site.remove()));

    it.each([
      ['the whole object', () => '0-', 6_000_000],
      ['a first part', () => '0-1048575', 1_048_576],
      ['a last part', () => '5242880-', 6_000_000 - 5_242_880],
      [
        'all but the end, to a block that the file chose',
        (size) => `32768-${Math.floor(size / 32_768 - 1) * 32_768 - 1}`,
        6_000_000,
      ],
      ['a resumed download', (size) => `${Math.floor(size * 0.45) | 1}-`, 3_750_000],
      ['a suffix', () => '-500', 12_288],
    ])('gives a crowd the same records for %s', async (_, rangeOf, padded) => {
      const seen = [];
      for (const [index, size] of SIZES.entries()) {
        const { status, headers, wire, records } = await get(size, rangeOf(size), index === 1 ? GZIP : {});
        const [start, last] = headers['content-range'].match(/\d+/g).map(Number);
        expect([status, wire.equals(noise(size).subarray(start, last + 1))]).toEqual([206, true]);
        seen.push(records);
      }
      expect(distinct(seen)).toBe(1);
      expect(total(seen[0])).toBeGreaterThan(padded);
      expect(total(seen[0])).toBeLessThan(padded * 1.06 + 2_000);
    });
  });
});
