import Fastify from 'fastify';
import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { sizeveil, solve } from '../../src/index.js';
import { wireLength } from '../../src/wire/length.js';
import { startApp } from '../support/app.js';
import { noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { prose } from '../support/site.js';

/** Everything up to 2,000 bytes is padded to 2,000. */
const ONE_RUNG = { ladder: solve({ sizes: [2_000] }, { slack: 2_000 }), compress: false };
const TOTAL = 1_024 + wireLength(2_000);
const CLIENTS = [
  ['gzip', GZIP],
  ['brotli', { 'accept-encoding': 'br' }],
  ['identity', {}],
];

describe.each(CLIENTS)('a %s client', (_, headers) => {
  it('gets the same total for whatever the app sends', async () => {
    const object = noise(1_500);
    const app = await startApp(ONE_RUNG, (app) => {
      app.get('/string', () => 'héllo');
      app.get('/json', () => ({ a: 1 }));
      app.get('/buffer', () => object);
      app.get('/empty', (_, reply) => reply.send());
      app.get('/stream', () => Readable.from([object.subarray(0, 700), object.subarray(700)]));
      app.get('/web', () => new Blob([object]).stream());
      app.get('/response', () => new Response(object, { status: 201 }));
      app.get('/late', async (_, reply) => void reply.send(await sleep(5, object)));
      app.get('/raw', (_, reply) => void reply.hijack().raw.writeHead(200, ['x-a', '1', 'x-a', '2']).end(object));
      app.get('/redirect', (_, reply) => reply.redirect('/string'));
      app.get('/error', () => Promise.reject(new Error('boom')));
      app.get(
        '/failing-stream',
        () =>
          new Readable({
            read: function () {
              this.destroy(new Error('boom'));
            },
          }),
      );
    });
    const expected = [
      ['/string', 200, 'héllo'],
      ['/json', 200, '{"a":1}'],
      ['/empty', 200, ''],
      ['/redirect', 302, ''],
      ['/response', 201, object],
      ...['/buffer', '/stream', '/web', '/late', '/raw'].map((path) => [path, 200, object]),
      ['/error', 500, /boom/],
      ['/failing-stream', 500, /boom/],
      ['/missing', 404, /Not Found/],
      ['/100%.txt', 400, /Bad Request/],
    ];
    for (const [path, status, body] of expected) {
      const response = await rawGet(app.url + path, { headers });
      expect([path, response.status, response.total]).toEqual([path, status, TOTAL]);
      if (body instanceof RegExp) expect(String(response.body)).toMatch(body);
      else expect(response.body).toEqual(Buffer.from(body));
    }
  });

  it('gets for HEAD the head that GET would send', async () => {
    const app = await startApp({ learn: false }, (app) => {
      app.get('/text', () => String(prose(9_000)));
      app.get('/binary', () => noise(9_000));
      app.get('/stream', () => Readable.from([noise(9_000)]));
    });
    for (const path of ['/text', '/binary', '/stream']) {
      const [get, head] = await Promise.all(
        ['GET', 'HEAD'].map((method) => rawGet(app.url + path, { headers, method })),
      );
      // Chunks hide the length from GET, but HEAD has none, and gives it.
      const { 'transfer-encoding': chunked, ...expected } = get.headers;
      const varying = { date: '', 'x-padding': '' };
      expect({ ...head.headers, ...varying }).toEqual({
        ...expected,
        ...varying,
        ...(chunked && { 'content-length': '9000' }),
      });
      expect(head.total).toBe(1_024);
    }
  });
});

describe('the plugin', () => {
  it.each([
    ['gzip;q=0', undefined],
    ['gzip;q=0, br;q=0.2', 'br'],
    ['identity;q=1, *;q=0', undefined],
    ['deflate, zstd', undefined],
    ['GZIP;q=0.5', 'gzip'],
    ['*', 'gzip'],
    ['', undefined],
  ])('answers Accept-Encoding "%s" with %s', async (accepted, encoding) => {
    const app = await startApp(ONE_RUNG, (app) => app.get('/', () => 'x'));
    const response = await rawGet(`${app.url}/`, { headers: { 'accept-encoding': accepted } });
    expect([response.headers['content-encoding'], response.total]).toEqual([encoding, TOTAL]);
  });

  it('pads what later hooks make of a reply, and what earlier ones send', async () => {
    const app = Fastify();
    onTestFinished(() => app.close());
    app.register(async (scope) => {
      scope.addHook('onRequest', async (request, reply) => request.url === '/early' && reply.code(401).send('no'));
      await scope.register(sizeveil, ONE_RUNG);
      scope.addHook('onSend', async (_, reply, payload) => (reply.header('x-later', 'yes'), `${payload}!`));
      scope.get('/*', () => 'yes');
    });
    app.get('/outside', () => 'bare');
    const url = await app.listen({ host: '127.0.0.1', port: 0 });
    for (const [path, text] of [
      ['/in', 'yes!'],
      ['/early', 'no!'],
    ]) {
      const { total, body, headers } = await rawGet(url + path, { headers: GZIP });
      expect([total, String(body), headers['x-later']]).toEqual([TOTAL, text, 'yes']);
    }
    expect(String((await rawGet(`${url}/outside`, { headers: GZIP })).wire)).toBe('bare');
  });

  it('keeps the compression of a gzip body, and carries other encodings in chunks', async () => {
    const text = prose(4_000);
    const bodies = { gzip: gzipSync(text), br: brotliCompressSync(text), mislabelled: text.subarray(0, 900) };
    const app = await startApp(ONE_RUNG, (app) =>
      app.get('/:kind', ({ params }, reply) =>
        reply.header('content-encoding', params.kind === 'br' ? 'br' : 'gzip').send(bodies[params.kind]),
      ),
    );
    const get = (kind, headers) => rawGet(`${app.url}/${kind}`, { headers });
    const responses = [
      await get('gzip', GZIP),
      await get('br', GZIP),
      await get('gzip', {}),
      await get('mislabelled', GZIP),
    ];
    expect(responses.map(({ total }) => total)).toEqual([TOTAL, TOTAL, TOTAL, TOTAL]);
    expect([responses[0].body, responses[1].body]).toEqual([text, text]);
    expect([responses[2].wire, responses[3].wire]).toEqual([bodies.gzip, bodies.mislabelled]);
  });

  it('wraps a gzip file in brotli, and never in gzip for Firefox', async () => {
    const app = await startApp(ONE_RUNG, (app) => app.get('/a.tgz', () => gzipSync('archive')));
    const encodingFor = async (headers) => (await rawGet(`${app.url}/a.tgz`, { headers })).headers['content-encoding'];
    expect(await encodingFor({ 'accept-encoding': 'gzip, br' })).toBe('br');
    expect(await encodingFor(GZIP)).toBe('gzip');
    expect(await encodingFor({ ...GZIP, 'user-agent': 'Mozilla/5.0 Firefox/153.0' })).toBeUndefined();
  });

  it('compresses text first, unless it may hold a secret or that is turned off', async () => {
    const text = prose(50_000);
    const routes = (app) =>
      app.get('/', ({ query }, reply) =>
        reply
          .type('text/html')
          .headers({ ...query })
          .send(text),
      );
    const [app, plain] = [
      await startApp({ learn: false }, routes),
      await startApp({ learn: false, compress: false }, routes),
    ];
    const sent = async (url, headers) => {
      const response = await rawGet(url, { headers: { ...GZIP, ...headers } });
      expect(response.body).toEqual(text);
      return response.wire.length;
    };
    expect(await sent(`${app.url}/`)).toBeLessThanOrEqual(wireLength(1.1 * gzipSync(text).length));
    for (const url of [`${app.url}/?set-cookie=a`, `${app.url}/?cache-control=private`, `${plain.url}/`]) {
      expect(await sent(url)).toBeGreaterThan(text.length);
    }
    expect(await sent(`${app.url}/`, { authorization: 'Bearer a' })).toBeGreaterThan(text.length);
  });

  it('holds a fast stream back for a client that does not read', async () => {
    let produced = 0;
    const chunk = noise(2 ** 20);
    const source = new Readable({ read: () => void source.push(++produced <= 1_024 ? chunk : null) });
    const app = await startApp({ learn: false }, (app) =>
      app.get('/', (_, reply) => reply.header('content-length', 2 ** 30).send(source)),
    );
    const [response] = await once(http.get(app.url, { headers: GZIP }), 'response');
    for (let read = 0; read < 40 * 2 ** 20; read += response.read()?.length ?? 0)
      if (!response.readableLength) await once(response, 'readable');
    await sleep(300);
    expect(produced).toBeLessThan(100);
    response.destroy();
    await vi.waitUntil(() => source.destroyed);
  });

  it('fills a long head to a multiple, and says so', async () => {
    const app = await startApp(ONE_RUNG, (app) =>
      app.get('/', (_, reply) => reply.header('link', 'x'.repeat(1_200)).send('a')),
    );
    expect((await rawGet(`${app.url}/`, { headers: GZIP })).headLength).toBe(2_048);
    expect(app.logged.join()).toMatch(/head-length/);
  });

  it('works under app.inject', async () => {
    const app = await startApp(ONE_RUNG, (app) => app.get('/', () => 'hello'));
    const wrapped = await app.inject({ url: '/', headers: GZIP });
    expect([wrapped.rawPayload.length, String(gunzipSync(wrapped.rawPayload))]).toEqual([wireLength(2_000), 'hello']);
    expect((await app.inject('/')).body).toBe('hello');
  });

  it('solves for a catalog before it listens', async () => {
    const catalog = [1_000, 1_050, 1_090].map((size) => ({ key: `/${size}`, size }));
    const app = await startApp({ catalog }, (app) => app.get('/:size', ({ params }) => noise(Number(params.size))));
    for (const { key } of catalog)
      expect((await rawGet(app.url + key, { headers: GZIP })).wire.length).toBe(wireLength(1_090));
    expect(app.sizeveil.status()).toMatchObject({ version: 1, traffic: { responses: { gzip: 3 } } });
  });

  it.each([
    [{ maxFactr: 2 }, /maxFactr: unknown option/],
    [{ maxFactor: 0.5 }, /maxFactor: must be from 1/],
    [{ budget: 5 }, /budget: 5 is ambiguous/],
    [{ ...ONE_RUNG, budget: '5%' }, /budget: a fixed ladder/],
  ])('refuses the options %j by name', (options, message) =>
    expect(Fastify().register(sizeveil, options).ready()).rejects.toThrow(message),
  );
});
