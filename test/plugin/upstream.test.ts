import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { wireLength } from '../../src/wire/length.js';
import { startApp } from '../support/app.js';
import { eventually, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { makeSecrets } from '../support/observing/secure.js';
import { untilTestEnds } from '../support/until.js';
import { startWebsite } from '../support/website.js';

const noRoutes = () => {};
const echo = ({ url, headers }, response) => response.end(JSON.stringify({ url, added: headers['x-added'] }));

describe('the option upstream', () => {
  it("takes the library's prefixes and hooks, beside the app's own routes", async () => {
    const origin = await untilTestEnds(startOrigin(echo));
    const proxy = {
      prefix: '/api',
      rewritePrefix: '/v2',
      preHandler: async ({ headers }, reply) => headers.authorization || reply.code(401).send(),
      replyOptions: {
        rewriteRequestHeaders: (_, headers) => ({ ...headers, 'x-added': 'on the way in' }),
        rewriteHeaders: (headers) => ({ ...headers, 'x-added': 'on the way out' }),
      },
    };
    const app = await startApp({ upstream: origin.url, proxy }, (app) => app.get('/own', () => 'own'));
    const { body, headers, headLength } = await rawGet(`${app.url}/api/a?b=%41`, { headers: { authorization: 'a' } });
    expect([JSON.parse(body), headers['x-added'], headLength]).toEqual([
      { url: '/v2/a?b=%41', added: 'on the way in' },
      'on the way out',
      1_024,
    ]);
    expect([(await rawGet(`${app.url}/api/a`)).status, String((await rawGet(`${app.url}/own`)).body)]).toEqual([
      401,
      'own',
    ]);
  });

  it('passes WebSockets when asked to, and counts them as unpadded', async () => {
    const origin = await untilTestEnds(startOrigin(echo));
    new WebSocketServer({ server: origin.server }).on('connection', (socket) =>
      socket.on('message', (text) => socket.send(text)),
    );
    const app = await startApp({ upstream: origin.url, proxy: { websocket: true } }, noRoutes);
    const socket = new WebSocket(`${app.url}/chat`);
    onTestFinished(() => socket.terminate());
    await once(socket, 'open');
    socket.send('hello');
    expect(String((await once(socket, 'message'))[0])).toBe('hello');
    socket.close();
    await expect.poll(() => app.sizeveil.status().traffic.unpadded.upgrade, { timeout: 20_000 }).toBe(1);
  });

  it.each([{}, { undici: false }, { undici: { connections: 2 } }])(
    "checks the upstream's certificate, with %j",
    async (proxy) => {
      const tls = makeSecrets();
      onTestFinished(tls.remove);
      const { url: upstream } = await untilTestEnds(startOrigin(echo, { cert: tls.cert, key: tls.key }));
      const statusWith = async (options) =>
        (await rawGet(`${(await startApp({ upstream, proxy, ...options }, noRoutes)).url}/`)).status;
      expect([await statusWith({}), await statusWith({ originCa: tls.certFile })]).toEqual([502, 200]);
    },
  );

  it.each(['', '/docs'])('is listed by a crawl, mounted at "%s"', async (prefix) => {
    const routes = {
      '/': '<a href="a.png">a</a> <a href="b.png">b</a>',
      '/a.png': noise(10_000),
      '/b.png': noise(10_900),
    };
    const origin = await untilTestEnds(startWebsite(routes));
    const app = await startApp({ upstream: origin.url, crawl: true, proxy: { prefix } }, noRoutes);
    await eventually(() => app.sizeveil.status().version === 1, 'the scheme');
    expect((await rawGet(`${app.url}${prefix}/a.png`, { headers: GZIP })).wire.length).toBe(wireLength(10_900));
  });

  it('closes its connections with the app', async () => {
    const origin = await untilTestEnds(startOrigin(echo));
    origin.server.keepAliveTimeout = 600_000;
    const app = await startApp({ upstream: origin.url }, noRoutes);
    await rawGet(`${app.url}/`);
    expect(origin.sockets.size).toBe(1);
    await app.close();
    await eventually(() => origin.sockets.size === 0, 'the connection to close');
  });

  it.each([
    [{ crawl: true }, 'needs the option upstream'],
    [{ upstream: 'ftp://host' }, 'upstream: expected a URL'],
    [{ proxy: { upstream: 'http://127.0.0.1:1' } }, 'with upstream beside them'],
  ])('is missed or misplaced in %j, and the error says so', async (options, cause) => {
    await expect(startApp(options, noRoutes)).rejects.toThrow(cause);
  });
});
