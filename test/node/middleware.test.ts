import { getRequestListener } from '@hono/node-server';
import compression from 'compression';
import express from 'express';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { middleware, solve } from '../../src/node/index.js';
import { wireLength } from '../../src/wire/length.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { behind, listen, serve, startMiddleware } from './support.js';

const ONE_RUNG = { ladder: solve({ sizes: [2_000] }, { slack: 2_000 }), compress: false };
const TOTAL = 1_024 + wireLength(2_000);

/** Sets a cookie just before the head is written, as session middleware does. */
function session(_, response, next) {
  const { writeHead } = response;
  response.writeHead = (...args) => (response.setHeader('set-cookie', 'id=1'), writeHead.apply(response, args));
  next();
}

describe('the middleware', () => {
  it('solves for a catalog before it resolves, and keeps the scheme for the next start', async () => {
    const state = makeFolder();
    onTestFinished(state.remove);
    const catalog = [1_000, 1_050, 1_090].map((size) => ({ key: `/${size}`, size }));
    const pad = await startMiddleware({ catalog, stateDir: state.path });
    const url = await serve(behind(pad, ({ url }, response) => response.end(noise(Number(url.slice(1))))));
    for (const { key } of catalog)
      expect((await rawGet(url + key, { headers: GZIP })).wire.length).toBe(wireLength(1_090));
    expect(pad.status()).toMatchObject({ version: 1, traffic: { responses: { gzip: 3 } } });
    expect(await pad.recompute()).toMatchObject({ published: false, version: 1 });
    await pad.close();
    expect((await startMiddleware({ stateDir: state.path })).status().version).toBe(1);
  });

  it.each(['before', 'after'])('keeps the headers of middleware that comes %s it', async (order) => {
    const pad = await startMiddleware(ONE_RUNG);
    const app = express().use(order === 'before' ? [session, pad] : [pad, session]);
    const response = await rawGet(`${await serve(app.use((_, response) => response.end('x')))}/`, { headers: GZIP });
    expect([response.headers['set-cookie'], response.total]).toEqual([['id=1'], TOTAL]);
  });

  it('refuses an HTTP/2 response that others have wrapped first', async () => {
    const pad = await startMiddleware(ONE_RUNG);
    const server = http2.createServer((request, response) => {
      try {
        session(request, response, () => pad(request, response, () => response.end()));
      } catch (error) {
        response.end(error.message);
      }
    });
    const client = http2.connect(await listen(server));
    onTestFinished(() => client.destroy());
    expect(String(await client.request({ ':path': '/' }).toArray())).toContain('Put sizeveil first');
  });

  it('pads only where it is mounted, once, and learns whole paths', async () => {
    const catalog = [1_000, 1_090].map((size) => ({ key: `/in/${size}`, size }));
    const pad = await startMiddleware({ catalog });
    const app = express().use('/in', pad, pad);
    const url = await serve(app.get('/:place/:size', ({ params }, response) => response.end(noise(+params.size))));
    const lengthOf = async (path) => (await rawGet(url + path, { headers: GZIP })).wire.length;
    expect([await lengthOf('/in/1000'), await lengthOf('/out/1000')]).toEqual([wireLength(1_090), 1_000]);
  });

  it('shows the same request in each of the views that Node has of its headers', async () => {
    const pad = await startMiddleware(ONE_RUNG);
    const asked = { 'Accept-Encoding': 'zstd, br, gzip', Range: 'bytes=0-1', Cookie: 'sv_cover=abc', 'X-Kept': 'yes' };
    const seen = { 'accept-encoding': 'gzip', 'x-kept': 'yes', connection: 'close', host: expect.any(String) };
    const hono = getRequestListener((request) => Response.json(Object.fromEntries(request.headers)), {
      overrideGlobalObjects: false,
    });
    const distinct = ({ headersDistinct }, response) =>
      response.end(JSON.stringify(headersDistinct, (_, value) => (Array.isArray(value) ? value[0] : value)));
    for (const handler of [hono, distinct]) {
      const { body } = await rawGet(`${await serve(behind(pad, handler))}/`, { headers: asked });
      expect(JSON.parse(body)).toEqual(seen);
    }
  });

  it('sends no early hints, whose length would name the page', async () => {
    const url = await serve(
      behind(await startMiddleware(ONE_RUNG), (_, response) =>
        response.writeEarlyHints({ link: '</style.css>; rel=preload; as=style' }, () => response.end('page')),
      ),
    );
    expect((await rawGet(`${url}/`, { headers: GZIP })).total).toBe(TOTAL);
  });

  it('takes several streams in a row, and holds them back for a client that does not read', async () => {
    const chunk = noise(2 ** 20);
    let produced = 0;
    const part = () =>
      Readable.from(
        (function* () {
          for (let n = 0; n < 24; n++) yield (produced++, chunk);
        })(),
        { highWaterMark: 1 },
      );
    const url = await serve(
      behind(await startMiddleware({ learn: false }), async (_, response) => {
        response.setHeader('content-length', 96 * chunk.length);
        for (let index = 0; index < 4; index++) await pipeline(part(), response, { end: index === 3 });
      }),
    );
    const [response] = await once(http.get(url), 'response');
    let [read, lead] = [0, 0];
    for await (const bytes of response) lead = Math.max(lead, produced - (read += bytes.length) / chunk.length);
    expect(read).toBe(96 * chunk.length);
    expect(lead).toBeLessThan(48);
  });

  it('passes a live stream on at once, through compression too', async () => {
    const pad = await startMiddleware(ONE_RUNG);
    const closed = vi.fn();
    const app = express().use(pad, compression(), (_, response) => {
      response.type('text/event-stream').on('close', closed).write('data: 1\n\n');
      response.flush();
    });
    const [response] = await once(http.get(await serve(app)), 'response');
    expect(String((await once(response, 'data'))[0])).toBe('data: 1\n\n');
    response.destroy();
    await vi.waitUntil(() => closed.mock.calls.length === 1);
    expect(pad.status().traffic.unpadded['event-stream']).toBe(1);
  });

  it('cuts a response whose handler fails halfway', async () => {
    const app = express()
      .set('env', 'test')
      .use(await startMiddleware(ONE_RUNG), (_, response, next) => {
        response.write('half');
        next(new Error('boom'));
      });
    await expect(rawGet(`${await serve(app)}/`, { headers: GZIP })).rejects.toThrow(/hang up|aborted/);
  });

  it('hands a response with trailers back to Node, and counts it', async () => {
    const pad = await startMiddleware(ONE_RUNG);
    const url = await serve(
      behind(pad, (_, response) => {
        response.setHeader('trailer', 'x-sum').write('body');
        response.addTrailers({ 'x-sum': '1' });
        response.end();
      }),
    );
    const [response] = await once(http.get(url), 'response');
    expect([String(await response.toArray()), response.trailers]).toEqual(['body', { 'x-sum': '1' }]);
    expect(pad.status().traffic.unpadded.trailers).toBe(1);
  });

  it.each([
    [{ upstream: 'http://127.0.0.1:1' }, 'upstream: unknown option'],
    [{ crawl: true }, 'crawl: it needs an upstream'],
    [{ budget: 5 }, 'budget: 5 is ambiguous'],
    [{ log: {} }, 'log: expected a logger'],
    [{ ladder: { rungs: [1] } }, 'ladder: Expected a ladder'],
    [{ catalog: '/no/such/catalog.csv' }, 'catalog.csv'],
  ])('refuses %j by name', (options, cause) => expect(middleware(options)).rejects.toThrow(cause));
});

describe('with inlineImages', () => {
  const image = Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), noise(500)]);
  const inlined = `data:image/png;base64,${image.toString('base64')}`;
  const PAGE = '<!doctype html><img src="/a.png"><img src="/local.png"><img src="/mine.png">';
  function site({ url, headers, socket }, response) {
    const allowed = { '/a.png': true, '/local.png': socket.remoteAddress === '127.0.0.1', '/mine.png': headers.cookie };
    if (url === '/') response.writeHead(200, { 'content-type': 'text/html' }).end(PAGE);
    else if (allowed[url]) response.writeHead(200, { 'content-type': 'image/png', etag: '"1"' }).end(image);
    else response.writeHead(403).end();
  }
  const expected = PAGE.replace('/a.png', inlined);

  it('puts in the images that anyone may have, behind Express', async () => {
    const pad = await startMiddleware({ inlineImages: true, learn: false });
    const url = await serve(express().use(pad, compression({ threshold: 0 }), site));
    expect(String((await rawGet(`${url}/`, { headers: { ...GZIP, cookie: 'a=1' } })).body)).toBe(expected);
    expect(pad.status().traffic.inlining).toMatchObject({ pages: 1, images: 1 });
  });

  it('asks an HTTP/2 server by HTTP/2', async () => {
    const pad = await startMiddleware({ inlineImages: true, learn: false });
    const handler = (request, response) =>
      request.stream && request.socket.remoteAddress ? site(request, response) : response.destroy();
    const client = http2.connect(await listen(http2.createServer(behind(pad, handler))));
    onTestFinished(() => client.destroy());
    expect(String(Buffer.concat(await client.request({ ':path': '/' }).toArray()))).toBe(expected);
  });

  it("never puts one server's image into another's page", async () => {
    const pad = await startMiddleware({ inlineImages: true, learn: false });
    const pageOnly = (request, response) =>
      request.url === '/' ? site(request, response) : response.writeHead(404).end();
    const headers = { host: 'example.com' };
    const [inner, outer] = [await serve(behind(pad, site)), await serve(behind(pad, pageOnly))];
    expect(String((await rawGet(`${inner}/`, { headers })).body)).toBe(expected);
    expect(String((await rawGet(`${outer}/`, { headers })).body)).toBe(PAGE);
  });
});
