import express from 'express';
import Fastify from 'fastify';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sizeveil } from '../../src/index.js';
import { behind, serve, startMiddleware } from '../node/support.js';
import { GZIP, rawGet } from '../support/client.js';

const OPTIONS = { position: 'cdn', coverRequests: true, learn: false };
const PAGE = '<!doctype html><p>page';

async function inFastify(prefix, options, handler) {
  const app = Fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  const setUp = async (scope) => {
    await scope.register(sizeveil, { ...OPTIONS, ...options });
    if (handler) scope.get('/:name', (request, reply) => void handler(request.raw, reply.hijack().raw));
  };
  await (prefix ? app.register(setUp, { prefix }) : setUp(app));
  return app.listen({ host: '127.0.0.1', port: 0 });
}

const MOUNTS = {
  'the middleware': ['', async (site) => serve(behind(await startMiddleware(OPTIONS), site))],
  'the middleware under a path': [
    '/docs',
    async (site) => serve(express().use('/docs', await startMiddleware({ ...OPTIONS, coverPrefix: '/docs' }), site)),
  ],
  'the plugin': ['', (site) => inFastify('', {}, site)],
  'the plugin in a context': ['/docs', (site) => inFastify('/docs', {}, site)],
  'the upstream': ['', async (site) => inFastify('', { upstream: await serve(site) })],
  'the upstream under a prefix': [
    '/a',
    async (site) => inFastify('/a', { upstream: await serve(site), proxy: { prefix: '/b' } }),
    '/a/b',
  ],
};

describe.each(Object.entries(MOUNTS))('behind a CDN, %s', (_, [prefix, start, pages = prefix]) => {
  it('links each page to a cover that the app never sees', async () => {
    const seen = [];
    const url = await start(({ headers }, response) => {
      seen.push(headers.cookie);
      response.writeHead(200, { 'content-type': 'text/html', 'cache-control': 'max-age=60' }).end(PAGE);
    });
    const page = await rawGet(`${url}${pages}/page`, { headers: GZIP });
    expect([String(page.body), page.headers['set-cookie']]).toEqual([PAGE, undefined]);
    expect(page.headers['cache-control']).toMatch(/^max-age=60(?!.*private)/);

    const [, path] = /^<(.*?)>; rel=preload/.exec(page.headers.link);
    expect(path).toBe(`${prefix}/.cover`);
    const covers = await Promise.all(Array.from({ length: 12 }, () => rawGet(url + path, { headers: GZIP })));
    const cookies = covers.map(
      ({ headers }) => headers['set-cookie'].find((line) => line.includes(`Path=${prefix || '/'};`)).split(';')[0],
    );
    expect(new Set(covers.map(({ status, total }) => `${status} ${total}`))).toEqual(
      new Set([`204 ${covers[0].total}`]),
    );
    expect(covers[0].headers['cache-control']).toContain('no-store');
    expect(new Set(cookies.map(({ length }) => length)).size).toBeGreaterThan(4);

    await rawGet(`${url}${pages}/next`, { headers: { cookie: `${cookies[0]}; theme=dark` } });
    expect(seen).toEqual([undefined, 'theme=dark']);
  });
});

it('answers the cover even where an earlier hook turns the request away', async () => {
  const app = Fastify().addHook('onRequest', async (_, reply) => reply.code(401).send('log in first'));
  onTestFinished(() => app.close());
  await app.register(sizeveil, OPTIONS);
  expect((await rawGet(`${await app.listen({ host: '127.0.0.1', port: 0 })}/.cover`)).status).toBe(204);
});

it('is refused in a context whose prefix has a parameter', () =>
  expect(inFastify('/:tenant', {})).rejects.toThrow('Register it on the whole app'));
