import { getRequestListener } from '@hono/node-server';
import compression from 'compression';
import express from 'express';
import { Hono } from 'hono';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { solve } from '../../src/node/index.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { prose } from '../support/site.js';
import { behind, listen, startMiddleware, tappedHttp2 } from './support.js';

/** One crowd up to 2,000 bytes, and one from 38,000 to 40,000. */
const TWO_RUNGS = { ladder: solve({ sizes: [2_000, 40_000] }, { slack: 2_000 }) };
const FILES = {
  'a.bin': noise(38_000),
  'b.bin': noise(39_500),
  'c.txt': prose(1_900),
  'small.txt': Buffer.from('hi'),
};
const folder = makeFolder(FILES);
const { cert, key, remove } = makeSecrets();
afterAll(() => (folder.remove(), remove()));

function plainHandler({ url }, response) {
  const file = FILES[url.slice(1)];
  if (url === '/error') response.writeHead(500).end('boom');
  else if (!file) response.writeHead(404).end();
  else if (url === '/b.bin') Readable.from([file.subarray(0, 700), file.subarray(700)]).pipe(response);
  else response.end(file);
}

function expressApp(...first) {
  const app = express().use(...first, express.static(folder.path));
  return app.set('env', 'test').get('/error', () => Promise.reject('boom'));
}

function honoListener() {
  const app = new Hono().onError((error, context) => context.text(error.message, 500));
  app.get('/error', () => Promise.reject(new Error('boom')));
  app.get('/b.bin', () => new Response(new Blob([FILES['b.bin']]).stream()));
  app.get('/:name', (context) => {
    const file = FILES[context.req.param('name')];
    return file ? context.body(file) : context.notFound();
  });
  return getRequestListener(app.fetch, { overrideGlobalObjects: false });
}

const HTTP1 = {
  'node:http': (pad) => behind(pad, plainHandler),
  Express: (pad) => expressApp(pad),
  'Express with compression': (pad) => expressApp(pad, compression()),
  'Express with compression first': (pad) => expressApp(compression(), pad),
  Hono: (pad) => behind(pad, honoListener()),
};

async function expectOneShape(client, headers) {
  const expected = [
    ...Object.entries(FILES).map(([name, bytes]) => [`/${name}`, 200, bytes]),
    ['/error', 500],
    ['/no', 404],
  ];
  const [large, small] = [new Set(), new Set()];
  for (const [path, status, bytes] of expected) {
    const response = await client.get(path, { headers });
    expect([path, response.status]).toEqual([path, status]);
    if (bytes) expect(response.body.equals(bytes)).toBe(true);
    if (status === 500) expect(String(response.body)).toContain('boom');
    (path.endsWith('.bin') ? large : small).add(String(response.records));
  }
  expect([[...large], [...small]]).toEqual([[expect.stringContaining(',')], [expect.any(String)]]);
}

describe('an eavesdropper sees the same TLS records for a whole crowd', () => {
  describe.each([
    ['a gzip client', GZIP],
    ['an identity client', {}],
  ])('to %s', (_, headers) => {
    it.each(Object.keys(HTTP1))('of %s', async (name) => {
      const pad = await startMiddleware(TWO_RUNGS);
      const client = await tappedClient(
        await listen(https.createServer({ cert, key }, HTTP1[name](pad)), 'https'),
        cert,
      );
      onTestFinished(client.stop);
      await expectOneShape(client, headers);
      expect(pad.logged).toEqual([]);
    });
  });

  it.each(['node:http', 'Hono'])('of %s on HTTP/2', async (name) => {
    const pad = await startMiddleware(TWO_RUNGS);
    const url = await listen(http2.createSecureServer({ cert, key }, HTTP1[name](pad)), 'https');
    await expectOneShape(await tappedHttp2(url, cert), GZIP);
  });
});

describe('a client that revalidates or resumes', () => {
  it.each(['Express', 'Express with compression'])('is understood by %s', async (name) => {
    const pad = await startMiddleware(TWO_RUNGS);
    const client = await tappedClient(await listen(https.createServer({ cert, key }, HTTP1[name](pad)), 'https'), cert);
    onTestFinished(client.stop);
    const { etag } = (await client.get('/c.txt', { headers: GZIP })).headers;
    expect((await client.get('/c.txt', { headers: { ...GZIP, 'if-none-match': etag } })).status).toBe(304);
    const part = await client.get('/a.bin', { headers: { range: 'bytes=100-' } });
    expect([part.status, part.body.equals(FILES['a.bin'].subarray(100))]).toEqual([206, true]);
  });
});
