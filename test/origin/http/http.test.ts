import { once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { freePort, makeFolder, noise } from '../../support/basics.js';
import { makeCertificate } from '../../support/certificate.js';
import { GZIP, rawGet } from '../../support/client.js';
import { startGateway } from '../../support/gateway.js';
import { startOrigin } from '../../support/origin.js';
import { startServe } from '../../support/serve.js';
import { prose } from '../../support/site.js';

let origin, proxy, handle;
const get = (path, options) => rawGet(proxy.url + path, options);
const toProxy = () => connect(Number(new URL(proxy.url).port), '127.0.0.1');
/** Writes bytes that Node's own server would refuse to send. */
const answerRaw = (text) => (handle = (request) => request.socket.end(text, 'latin1'));

async function echo(request, response) {
  const body = Buffer.concat(await request.toArray()).toString('base64');
  response.end(JSON.stringify({ method: request.method, url: request.url, headers: request.headers, body }));
}

async function seenByOrigin(path, options) {
  handle = echo;
  return JSON.parse((await get(path, options)).body);
}

function expectPadded(response, status) {
  expect([response.status, response.headLength, response.headers['content-encoding']]).toEqual([status, 1_024, 'gzip']);
  expect(String(response.body) + JSON.stringify(response.headers)).not.toContain('127.0.0.1');
}

describe.each([
  ['serve', startServe],
  ['the plugin', startGateway],
])('through %s', (_, start) => {
  /** In the plugin, the app's own Fastify or the library decides these. */
  const servedOnly = (row) => (start === startServe ? [row] : []);

  beforeAll(async () => {
    origin = await startOrigin((request, response) => handle(request, response));
    proxy = await start(['--origin', `${origin.url}/base`, '--origin-timeout', '1500ms', '--send-timeout', '1s']);
  });

  afterAll(async () => {
    await origin.stop();
    expect(await proxy.stop()).toBe(0);
  });

  describe('requests to an HTTP origin', () => {
    it.each([
      '/a%20b.txt',
      '/image(1).jpg',
      '/libstdc++.rpm',
      '/100%25.txt',
      '//x',
      '/a/..b',
      '/v1../f',
      '/a/./b',
      ...servedOnly('/%E5'),
      '/@a%2fb',
      '/?a=%&a=b+c?',
    ])('keep the path %s', async (path) => expect((await seenByOrigin(path)).url).toBe(`/base${path}`));

    it.each(['/../x', '/a/%2e%2e/%2e%2e/x', '/..;/x', '/..\\x', '/100%.txt'])(
      'stop at %s with a padded 400',
      async (path) => {
        expectPadded(await get(path, { headers: GZIP }), 400);
      },
    );

    it("lose their hop-by-hop headers, and gain the client's address", async () => {
      const headers = {
        'keep-alive': 'timeout=5',
        connection: 'x-hop',
        'x-hop': '1',
        'x-end': '2',
        'accept-encoding': 'br, gzip',
        te: 'trailers',
      };
      expect((await seenByOrigin('/', { headers })).headers).toEqual({
        host: new URL(origin.url).host,
        connection: 'keep-alive',
        'accept-encoding': 'gzip',
        'x-end': '2',
        'x-forwarded-for': '127.0.0.1',
        'x-forwarded-host': new URL(proxy.url).host,
        'x-forwarded-proto': 'http',
      });
    });

    it.each([
      ['POST', { 'content-type': 'text/plain; charset=iso-8859-1', expect: '100-continue' }],
      ['PUT', { 'content-type': 'application/json', 'transfer-encoding': 'chunked' }],
      ...servedOnly(['PATCH', { 'content-type': 'not a type' }]),
      ['PROPFIND', {}],
      ['POST', { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' }],
    ])('keep the body of %s with %j, and are answered padded', async (method, headers) => {
      handle = echo;
      const body = noise(2_000_000);
      const response = await get('/', { method, headers: { ...headers, ...GZIP }, body });
      const seen = JSON.parse(response.body);
      expect([seen.method, seen.headers['content-type'], seen.body === body.toString('base64')]).toEqual([
        method,
        headers['content-type'],
        true,
      ]);
      expect([response.headLength, response.headers['content-encoding']]).toEqual([1_024, 'gzip']);
    });

    it('are answered in order when pipelined', async () => {
      handle = (request, response) =>
        setTimeout(() => response.end(`[${request.url}]`), request.url.endsWith('1') ? 50 : 0);
      const socket = toProxy();
      socket.write('GET /1 HTTP/1.1\r\nHost: a\r\n\r\nGET /2 HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
      expect(String(Buffer.concat(await socket.toArray())).match(/\[.*?\]/g)).toEqual(['[/base/1]', '[/base/2]']);
    });
  });

  describe("an HTTP origin's responses", () => {
    it('keep the bytes of their headers, and lose the hop-by-hop ones', async () => {
      const disposition = Buffer.from('attachment; filename="år.pdf"').toString('latin1');
      const rest =
        'Connection: close, x-hop\r\nX-Hop: 1\r\nKeep-Alive: timeout=1\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2';
      answerRaw(`HTTP/1.1 200 Fine\r\nContent-Length: 2\r\nContent-Disposition: ${disposition}\r\n${rest}\r\n\r\nok`);
      for (const accept of [GZIP, {}]) {
        const { headers, headLength } = await get('/', { headers: accept });
        expect(headers).toMatchObject({ 'content-disposition': disposition, 'set-cookie': ['a=1', 'b=2'] });
        expect([headers['x-hop'], headers['keep-alive'], headLength]).toEqual([undefined, undefined, 1_024]);
      }
    });

    it('are not encoded twice, however large', async () => {
      const object = Buffer.concat([prose(50_000), noise(1_000_000)]);
      handle = (_, response) =>
        response.setHeader('content-encoding', 'gzip').setHeader('content-type', 'text/plain').end(gzipSync(object));
      expect((await get('/', { headers: GZIP })).body.equals(object)).toBe(true);
    });

    it.each([...servedOnly('text/html'), 'image/png'])('give HEAD the head of GET for %s', async (type) => {
      handle = (_, response) =>
        response.setHeader('content-type', type).setHeader('content-length', 9_000).end(prose(9_000));
      const [whole, head] = [await get('/', { headers: GZIP }), await get('/', { headers: GZIP, method: 'HEAD' })];
      expect({ ...head.headers, date: '' }).toEqual({ ...whole.headers, date: '' });
    });

    it('redirect to the proxy where they named the origin', async () => {
      const cases = [
        [`${origin.url}/base/docs/?a=b`, '/docs/?a=b'],
        ['/base/x', '/x'],
        ['/basement', '/basement'],
        ['https://example.org/base', 'https://example.org/base'],
      ];
      for (const [location, rewritten] of cases) {
        handle = (_, response) => response.writeHead(302, { location }).end();
        expect((await get('/docs?a=b')).headers.location).toBe(rewritten);
      }
    });

    it.each([404, 500, 503])('are padded, and asked for once, with status %i', async (status) => {
      handle = vi.fn((_, response) => response.writeHead(status).end('no'));
      expectPadded(await get('/', { headers: GZIP }), status);
      expect(handle).toHaveBeenCalledOnce();
    });

    it('are whole when the origin ends them by closing, even for a slow reader', async () => {
      const object = noise(6_000_000);
      for (const length of ['', `Content-Length: ${object.length}\r\n`]) {
        answerRaw(`HTTP/1.1 200 OK\r\nConnection: close\r\n${length}\r\n${object.toString('latin1')}`);
        const [response] = await once(http.get(proxy.url, { agent: false }), 'response');
        await new Promise((resolve) => setTimeout(resolve, 200));
        expect(Buffer.concat(await response.toArray()).equals(object)).toBe(true);
      }
    });

    it('pass each event of a stream at once', async () => {
      let events;
      handle = (_, response) =>
        (events = response.writeHead(200, { 'content-type': 'text/event-stream' })).flushHeaders();
      const [response] = await once(http.get(proxy.url, { agent: false, headers: GZIP }), 'response');
      events.write('data: 1\n\n');
      expect(String(await once(response, 'data'))).toBe('data: 1\n\n');
      response.destroy();
      await once(events, 'close');
      expect((await proxy.status()).traffic.unpadded['event-stream']).toBe(1);
      if (proxy.metrics)
        expect((await proxy.metrics())['sizeveil_unpadded_responses_total{cause="event-stream"}']).toBe(1);
    });

    it.each(servedOnly('websocket'))('tunnel an upgrade to %s, and pad its refusal', async (upgrade) => {
      const headers = { connection: 'upgrade', upgrade };
      handle = (_, response) => response.writeHead(403).end('no');
      expectPadded(await get('/', { headers: { ...headers, ...GZIP } }), 403);

      origin.server.once('upgrade', (_, socket) => {
        socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n');
        socket.pipe(socket);
      });
      const [, tunnel] = await once(http.get(proxy.url, { agent: false, headers }), 'upgrade');
      expect(String(Buffer.concat(await tunnel.end('ping').toArray()))).toBe('ping');
      expect((await proxy.metrics())['sizeveil_unpadded_responses_total{cause="upgrade"}']).toBe(1);
    });
  });

  describe('a failing origin', () => {
    it.each([
      ['status 888', 'HTTP/1.1 888 Odd\r\nContent-Length: 0\r\n\r\n'],
      ['something else than HTTP', 'hello\r\n\r\n'],
      ['nothing', ''],
      [
        'an upgrade that nobody asked for',
        'HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n',
      ],
    ])('gives a padded 502 when it answers %s', async (_, text) => {
      answerRaw(text);
      expectPadded(await get('/', { headers: GZIP }), 502);
    });

    it.each([
      ['its head', () => {}],
      ...servedOnly(['a body', (_, response) => response.writeHead(200, { 'content-length': 10 }).write('abc')]),
    ])('gives a padded 504 when %s does not come', async (_, stall) => {
      handle = stall;
      expectPadded(await get('/', { headers: GZIP }), 504);
    });

    it.each([
      ['3 bytes of 10', 'Content-Length: 10\r\n\r\nabc'],
      ['3 bytes of 10, to be compressed', 'Content-Type: text/html\r\nContent-Length: 10\r\n\r\nabc'],
      ['all but one byte', `Connection: close\r\nContent-Length: 1000001\r\n\r\n${'a'.repeat(1e6)}`],
      ['no last chunk', 'Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n'],
      ['no last chunk before a close', 'Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n'],
    ])('has the client cut off after %s', async (_, rest) => {
      answerRaw(`HTTP/1.1 200 OK\r\n${rest}`);
      for (const headers of [GZIP, {}])
        await expect(get('/', { headers })).rejects.toMatchObject({ code: 'ECONNRESET' });
    });

    it('gives a padded 502 when it is down', async () => {
      const orphan = await start(['--origin', `http://127.0.0.1:${await freePort()}`]);
      onTestFinished(() => orphan.stop());
      expectPadded(await rawGet(`${orphan.url}/`, { headers: GZIP }), 502);
      expectPadded(await rawGet(`${orphan.url}/`, { headers: GZIP, method: 'POST', body: noise(50_000) }), 502);
    });

    it('is one whose certificate nobody vouches for', async () => {
      const folder = makeFolder();
      const { cert, key, certFile } = makeCertificate(folder.path);
      const secure = await startOrigin((_, response) => response.end('ok'), { cert, key });
      const proxies = await Promise.all(
        [[], ['--origin-ca', certFile]].map((args) => start(['--origin', secure.url, ...args])),
      );
      onTestFinished(() => Promise.all([...proxies.map((one) => one.stop()), secure.stop(), folder.remove()]));
      expect(await Promise.all(proxies.map(async ({ url }) => (await rawGet(`${url}/`)).status))).toEqual([502, 200]);
    });
  });

  describe("the origin's connection is released", () => {
    function endless(response) {
      const chunk = noise(65_536);
      const write = () => {
        while (response.write(chunk));
      };
      response.writeHead(200, { 'content-length': 1e12 }).on('drain', write);
      write();
    }

    it.each([
      ['leaves before the head', () => {}, (socket) => socket.destroy()],
      ['leaves during the body', endless, (socket) => socket.once('data', () => socket.destroy())],
      ['stops reading', endless, (socket) => onTestFinished(() => void socket.destroy())],
    ])('when the client %s', async (_, answer, misbehave) => {
      const asked = new Promise((resolve) => (handle = (_, response) => resolve(response)));
      const socket = toProxy().on('error', () => {});
      socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
      const response = await asked;
      const { failures } = (await proxy.status()).traffic;
      answer(response);
      misbehave(socket);
      await vi.waitUntil(() => response.destroyed, { timeout: 20_000 });
      // The origin's timeout would release it too, but as a failure.
      expect((await proxy.status()).traffic.failures).toBe(failures);
    });
  });
});
