import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { solve } from '../../src/index.js';
import { wireLength } from '../../src/wire/length.js';
import { startApp } from '../support/app.js';
import { makeFolder, noise } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { prose } from '../support/site.js';
import { startServe } from '../support/serve.js';

describe('HTTP/2', () => {
  let folder, tls, origin, proxy;
  const serve = (...args) =>
    startServe(['--origin', origin.url, '--http2', '--tls-cert', tls.certFile, '--tls-key', tls.keyFile, ...args]);

  function connect(url) {
    const session = http2.connect(url, { ca: tls.cert }).on('error', () => {});
    onTestFinished(() => session.destroy());
    return async (path, headers = GZIP, body = undefined) => {
      const stream = session.request({ ':path': path, ...headers });
      if (body) stream.end(body);
      const [head] = await once(stream, 'response');
      return { head, wire: Buffer.concat(await stream.toArray()) };
    };
  }

  beforeAll(async () => {
    folder = makeFolder();
    tls = makeCertificate(folder.path);
    origin = await startOrigin(async (request, response) => {
      if (request.method === 'POST') response.end(Buffer.concat(await request.toArray()));
      else if (request.url === '/cut')
        response.writeHead(200, { 'content-length': 9e6 }).write(noise(5e6), () => request.socket.end());
      else if (request.url === '/repeats')
        response
          .writeHead(
            200,
            ['x-content-type-options', 'nosniff', 'etag', '"1"', 'set-cookie', 'a=1'].concat([
              'x-content-type-options',
              'nosniff',
              'etag',
              '"1"',
              'set-cookie',
              'b=2',
            ]),
          )
          .end('x');
      else if (request.url.startsWith('/text')) response.setHeader('content-type', 'text/plain').end(prose(300_000));
      else if (request.url === '/twice') response.writeHead(200, ['location', '/a', 'location', '/b']).end('x');
      else response.setHeader('content-length', request.url.slice(1)).end(noise(Number(request.url.slice(1))));
    });
    proxy = await serve();
  });

  afterAll(async () => {
    await Promise.all([proxy.stop(), origin.stop()]);
    folder.remove();
  });

  it('carries many streams at once, uploads and HEAD', async () => {
    const get = connect(proxy.url);
    const sizes = Array.from({ length: 150 }, (_, index) => index * 3_001).concat(6e6);
    const responses = await Promise.all(sizes.map((size) => get(`/${size}`)));
    expect(responses.every(({ wire }, index) => gunzipSync(wire).equals(noise(sizes[index])))).toBe(true);
    expect(
      gunzipSync((await get('/', { ...GZIP, ':method': 'POST' }, noise(300_000))).wire).equals(noise(300_000)),
    ).toBe(true);
    expect((await get('/3001', { ...GZIP, ':method': 'HEAD' })).head['content-length']).toBe(
      String(responses[1].wire.length),
    );
  });

  it('resets only the stream whose origin broke off', async () => {
    const get = connect(proxy.url);
    await expect(get('/cut')).rejects.toThrow();
    expect(gunzipSync((await get('/10')).wire)).toEqual(noise(10));
  });

  it('joins a header that the origin sends twice', async () => {
    const { head } = await connect(proxy.url)('/repeats');
    expect(head).toMatchObject({
      ':status': 200,
      'x-content-type-options': 'nosniff, nosniff',
      'set-cookie': ['a=1', 'b=2'],
    });
  });

  it('leaves room in the buffer for others while readers stall', async () => {
    const small = await serve('--max-buffer', '8MB', '--max-body-buffer', '2MB');
    onTestFinished(() => small.stop('SIGKILL'));
    const stalled = http2.connect(small.url, { ca: tls.cert }).on('error', () => {});
    onTestFinished(() => stalled.destroy());
    const ask = () => stalled.request({ ':path': '/1000000', ...GZIP }).on('error', () => {});
    await Promise.all(Array.from({ length: 12 }, () => once(ask(), 'response')));
    expect((await small.status()).traffic.bufferedBytes).toBeLessThanOrEqual(4e6);
    expect(gunzipSync((await connect(small.url)('/text')).wire).equals(prose(300_000))).toBe(true);
  });

  it('gives a 502 for a head that it cannot express', async () => {
    expect((await connect(proxy.url)('/twice')).head[':status']).toBe(502);
  });

  it('pads an identity client in the head behind a CDN, and does not wait for idle connections to stop', async () => {
    const behind = await serve('--position', 'cdn', '--drain-timeout', '10m');
    onTestFinished(() => behind.stop('SIGKILL'));
    const { head, wire } = await connect(behind.url)('/10001', {});
    expect([wire, head['x-padding'].length > 1_024 - 200]).toEqual([noise(10_001), true]);
    const larger = await connect(behind.url)('/10021', {});
    expect(head['x-padding'].length - larger.head['x-padding'].length).toBe(20);
    await rawGet(`${behind.url}/1`, { agent: new https.Agent({ keepAlive: true, ca: tls.cert }) });
    expect(await behind.stop()).toBe(0);
  });

  it("is padded in an app's own server", async () => {
    const routes = (app) => {
      app.get('/buffer', () => noise(300_000));
      app.get('/stream', () => Readable.from([noise(300_000)]));
    };
    const server = { http2: true, https: { cert: tls.cert, key: tls.key, allowHTTP1: true } };
    const ladder = solve({ sizes: [310_000] });
    const app = await startApp({ ladder }, routes, server);
    const get = connect(app.url);
    for (const path of ['/buffer', '/stream']) {
      const { wire } = await get(path);
      expect([wire.length, gunzipSync(wire).equals(noise(300_000))]).toEqual([wireLength(310_000), true]);
    }
    expect((await get('/buffer', {})).wire.equals(noise(300_000))).toBe(true);
    expect(app.sizeveil.status().traffic.unpadded['no-carrier']).toBe(1);

    const refusing = await startApp({ ladder, unpadded: 'refuse' }, routes, server);
    await expect(connect(refusing.url)('/buffer', {})).rejects.toThrow('NGHTTP2_HTTP_1_1_REQUIRED');
  });
});
