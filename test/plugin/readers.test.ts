import Fastify from 'fastify';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { sizeveil } from '../../src/index.js';
import { behind, listen, serve, startMiddleware } from '../node/support.js';
import { startApp } from '../support/app.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { makeSecrets } from '../support/observing/secure.js';
import { prose } from '../support/site.js';

const { cert, key, certFile, remove } = makeSecrets();
afterAll(remove);

async function inFastify(options, secure, addRoutes) {
  const app = Fastify({ forceCloseConnections: true, ...secure });
  onTestFinished(() => app.close());
  await app.register(sizeveil, options);
  addRoutes?.(app);
  return { url: await app.listen({ host: '127.0.0.1', port: 0 }), ...app.sizeveil, close: () => app.close() };
}

/** Each puts a plain Node handler behind one adapter, over TLS. */
const ADAPTERS = {
  async 'the middleware'(options, handler, h2) {
    const pad = await startMiddleware(options);
    const server = (h2 ? http2.createSecureServer : https.createServer)({ cert, key }, behind(pad, handler));
    return { ...pad, url: await listen(server, 'https') };
  },
  'the plugin': (options, handler, h2) =>
    inFastify(options, { https: { cert, key }, http2: h2 }, (app) =>
      app.all('/*', (request, reply) => void handler(request.raw, reply.hijack().raw)),
    ),
  "the plugin's upstream": async (options, handler, h2) =>
    inFastify({ ...options, upstream: await serve(handler) }, { https: { cert, key }, http2: h2 }),
};

async function connectTo({ url }) {
  const socket = connect({ host: '127.0.0.1', port: new URL(url).port, ca: cert });
  onTestFinished(() => socket.destroy());
  await once(socket, 'secureConnect');
  return socket;
}
const asText = (method, path, last) =>
  `${method} ${path} HTTP/1.1\r\nHost: a\r\n${last ? 'Connection: close\r\n' : ''}\r\n`;
const statusesIn = async (socket) =>
  Array.from(
    Buffer.concat(await socket.toArray())
      .toString('latin1')
      .matchAll(/HTTP\/1\.1 (\d+) /g),
    ([, status]) => +status,
  );

describe.each(Object.entries(ADAPTERS))('%s', (_, start) => {
  it('serves pipelined requests one at a time, in order', async () => {
    let exists = true;
    const socket = await connectTo(
      await start({ learn: false }, async ({ method }, response) => {
        if (method === 'DELETE') exists = false;
        else await sleep(30);
        response.writeHead(method === 'DELETE' ? 202 : exists ? 200 : 404).end('text');
      }),
    );
    socket.write(asText('GET', '/a') + asText('DELETE', '/a') + asText('GET', '/a', true));
    expect(await statusesIn(socket)).toEqual([200, 202, 404]);
  });

  it('answers a long pipeline of large responses whole, with one open at a time', async () => {
    const body = noise(100_000);
    let [open, mostOpen] = [0, 0];
    const socket = await connectTo(
      await start({ learn: false }, (_, response) => {
        mostOpen = Math.max(mostOpen, ++open);
        setImmediate(() => (open--, response.end(body)));
      }),
    );
    const statuses = statusesIn(socket);
    for (let index = 1; index <= 10; index++) await sleep(1, socket.write(asText('GET', '/a').repeat(8)));
    socket.write(asText('GET', '/a', true));
    expect([await statuses, mostOpen]).toEqual([Array(81).fill(200), 1]);
  });

  it('does not count the wait for an earlier response against sendTimeout', async () => {
    const socket = await connectTo(
      await start({ learn: false, sendTimeout: 500 }, ({ url }, response) =>
        setTimeout(() => response.end(noise(300_000)), url === '/slow' ? 700 : 0),
      ),
    );
    socket.write(asText('GET', '/slow') + asText('GET', '/quick', true));
    expect(await statusesIn(socket)).toEqual([200, 200]);
  });

  it('sends a repeated header to an HTTP/2 client', async () => {
    const twice = (_, response) => response.setHeader('x-content-type-options', ['nosniff', 'nosniff']) ?? response;
    const { url } = await start({ learn: false }, (request, response) => twice(request, response).end('text'), true);
    const session = http2.connect(url, { ca: cert });
    const [head] = await once(session.request({ ':path': '/', ...GZIP }).resume(), 'response');
    session.destroy();
    expect([head[':status'], head['x-content-type-options']]).toEqual([200, expect.stringMatching(/^nosniff/)]);
  });

  it("keeps the client's spelling of header names", async () => {
    const { url } = await start({ learn: false }, ({ rawHeaders }, response) => response.end(String(rawHeaders)));
    const { body } = await rawGet(`${url}/`, { ca: cert, headers: { SOAPAction: 'a', 'Accept-Encoding': 'gzip, br' } });
    expect(String(body).split(',')).toEqual(expect.arrayContaining(['SOAPAction', 'Accept-Encoding']));
  });

  it('calls protection poor once responses really leave without padding', async () => {
    const catalog = Array.from({ length: 40 }, (_, at) => ({ key: `/${10 + at}`, size: 100_000 + 200 * at }));
    const app = await start({ catalog, learn: false }, (_, response) => response.end(noise(100_000)), true);
    expect(app.status().verdict.poor).toBe(false);
    // Without gzip and without padded records, nothing can carry this much on HTTP/2.
    const session = http2.connect(app.url, { ca: cert });
    await Promise.all(Array.from({ length: 20 }, () => session.request({ ':path': '/10' }).toArray()));
    session.destroy();
    const { verdict, traffic } = app.status();
    expect([traffic.unpadded['no-carrier'], verdict.poor]).toEqual([20, true]);
  });

  it.each([false, true])('stores what a reader typed only with learnQueries: %s', async (learnQueries) => {
    const state = makeFolder();
    onTestFinished(state.remove);
    const app = await start({ stateDir: state.path, learnQueries }, ({ url }, response) =>
      response.end(noise(500 * url.length)),
    );
    await rawGet(`${app.url}/find`, { ca: cert });
    for (let turn = 0; turn < 4; turn++) await rawGet(`${app.url}/find?search=embarrassing`, { ca: cert });
    await app.recompute();
    await app.close();
    const files = readdirSync(state.path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')).join();
    expect([stored.includes('/find'), stored.includes('embarrassing')]).toEqual([true, learnQueries]);
  });
});

it('the plugin judges the length of a request by the version of HTTP that the app speaks', async () => {
  // These paths have one length as text, and four in HPACK.
  const catalog = ['a', 'b', 'j', 'X'].map((letter) => ({ key: `/${letter.repeat(16)}`, size: 1_000 }));
  const summaries = [];
  for (const http2 of [false, true])
    summaries.push((await inFastify({ catalog }, { https: { cert, key }, http2 })).status().verdict.summary);
  expect(summaries[1]).not.toBe(summaries[0]);
});

describe("a login on the upstream's connection", () => {
  const TEXT = prose(20_000);
  /** As IIS does: the second message logs the connection in, and later requests on it need no credentials. */
  function ntlm({ socket, headers }, response) {
    const [, step, name] = /^NTLM (hello|proof)-(\w+)$/.exec(headers.authorization) ?? [];
    if (step === 'proof' && socket.challenged === name) socket.reader = name;
    if (step === 'hello') socket.challenged = name;
    if (!socket.reader) return response.writeHead(401, { 'www-authenticate': 'NTLM' }).end();
    response.writeHead(200, { 'content-type': 'text/html', 'x-reader': socket.reader }).end(TEXT);
  }
  function reader(url) {
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    return (message) =>
      rawGet(`${url}/`, { agent, headers: { ...GZIP, ...(message && { authorization: `NTLM ${message}` }) } });
  }

  it('works, serves nobody else, and counts as a secret', async () => {
    const app = await startApp({ upstream: await serve(ntlm), learn: false }, () => {});
    const [alice, visitor] = [reader(app.url), reader(app.url)];
    const turns = [[alice, 'hello-alice'], [visitor], [alice, 'proof-alice'], [visitor], [alice]];
    const seen = [];
    for (const [get, message] of turns) seen.push(await get(message));
    expect(seen.map(({ status, headers }) => headers['x-reader'] ?? status)).toEqual([401, 401, 'alice', 401, 'alice']);
    expect(seen.at(-1).wire.length).toBeGreaterThan(TEXT.length);
  });

  it('is refused where the app brings a pool of its own', async () => {
    const proxy = { http: { agentOptions: { keepAlive: true } } };
    const app = await startApp({ upstream: await serve(ntlm), proxy, learn: false }, () => {});
    const [alice, visitor] = [reader(app.url), reader(app.url)];
    const statuses = [await alice('hello-alice'), await alice('proof-alice'), await visitor()].map(
      ({ status }) => status,
    );
    expect([statuses, app.logged.join()]).toEqual([[502, 502, 401], expect.stringContaining('NTLM')]);
  });
});

describe('the upstream', () => {
  it('may be a Unix socket', async () => {
    const folder = makeFolder();
    const server = http.createServer(({ url }, response) => response.end(url)).listen(join(folder.path, 'app.sock'));
    onTestFinished(() => (server.close(), folder.remove()));
    const upstream = `unix:${server.address()}:/base`;
    const app = await startApp({ upstream, learn: false }, () => {});
    expect(String((await rawGet(`${app.url}/a?b`)).body)).toBe('/base/a?b');
    await expect(startApp({ upstream, proxy: { undici: false } }, () => {})).rejects.toThrow('default transport');
  });

  it.each([{}, { undici: false }])('is asked by the name in originServerName, with %j', async (proxy) => {
    const upstream = await listen(
      https.createServer({ cert, key }, ({ socket }, response) => response.end(socket.servername)),
      'https',
    );
    const app = await startApp({ upstream, proxy, originCa: certFile, originServerName: 'localhost' }, () => {});
    expect(String((await rawGet(`${app.url}/`)).body)).toBe('localhost');
  });

  it("follows the library's getUpstream and timeout", async () => {
    const other = await serve(({ url }, response) => url === '/' && response.end('other'));
    const replyOptions = { getUpstream: () => other, timeout: 500 };
    const app = await startApp({ upstream: await serve(() => {}), proxy: { replyOptions }, learn: false }, () => {});
    expect([String((await rawGet(`${app.url}/`)).body), (await rawGet(`${app.url}/never`)).status]).toEqual([
      'other',
      504,
    ]);
  });
});
