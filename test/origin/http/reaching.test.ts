import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { WITHHELD } from '../../../src/internals/private-api.js';
import { checkOrigin, openOrigin } from '../../../src/origin/open.js';
import { describeOrigin, parseOrigin } from '../../../src/origin/spec.js';
import { makeFolder } from '../../support/basics.js';
import { rawGet } from '../../support/client.js';
import { startGateway } from '../../support/gateway.js';
import { makeSecrets } from '../../support/observing/secure.js';
import { askOrigin, startOrigin } from '../../support/origin.js';
import { startServe } from '../../support/serve.js';
import { untilTestEnds } from '../../support/until.js';

const OPTIONS = { timeoutMs: 20_000 };

/** Logs in connections, as NTLM does: it sends a challenge, takes the reply on the same connection, and asks no more. */
function windowsApp({ url, headers, rawHeaders, socket }, response) {
  if (url.endsWith('/names')) return response.end(rawHeaders.filter((_, index) => index % 2 === 0).join(' '));
  const [, step, user] = headers.authorization?.split(' ') ?? [];
  if (step === 'negotiate') socket.challenged = true;
  if (step === 'authenticate' && socket.challenged) socket.user = user;
  if (socket.user === 'eve') response.writeHead(401, { 'www-authenticate': 'NTLM' }).end('not eve');
  else if (socket.user)
    response.writeHead(200, { 'cache-control': 'max-age=600', 'content-length': 11 }).end(`page of ${socket.user}`);
  else response.writeHead(401, { 'www-authenticate': step ? 'NTLM challenge' : 'NTLM' }).end('who?');
}

describe.each([
  ['serve', startServe, ['--cache', '8MiB']],
  ['the plugin', startGateway, []],
])('an app on a Unix socket, through %s', (_, start, flags) => {
  const folder = makeFolder();
  const app = http.createServer(windowsApp);
  let proxy;
  beforeAll(async () => {
    await once(app.listen(join(folder.path, 'app.sock')), 'listening');
    proxy = await start(['--origin', `unix:${app.address()}:/base`, ...flags]);
  });
  afterAll(async () => (await proxy.stop(), app.closeAllConnections(), app.close(), folder.remove()));

  /** Requests on one connection. */
  function connection(usual = {}) {
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    const get = async (authorization, method) =>
      String(
        (
          await rawGet(`${proxy.url}/account`, {
            agent,
            method,
            headers: { ...usual, ...(authorization && { authorization }) },
          })
        ).body,
      );
    const logIn = async (user, scheme = 'NTLM') => (
      await get(`${scheme} negotiate`),
      get(`${scheme} authenticate ${user}`)
    );
    return { agent, get, logIn };
  }

  it.each(['NTLM', 'Negotiate'])('keeps a %s login for its reader, and from everybody else', async (scheme) => {
    const [ann, bob, visitor] = [connection(), connection(), connection()];
    expect([await ann.logIn('ann', scheme), await bob.logIn('bob', scheme)]).toEqual(['page of ann', 'page of bob']);
    await ann.get(undefined, 'HEAD');
    expect([await ann.get(), await visitor.get(), await bob.get()]).toEqual(['page of ann', 'who?', 'page of bob']);
  });

  it("closes the origin's connection with the reader's", async () => {
    const sockets = [];
    app.once('connection', (socket) => sockets.push(socket));
    const ann = connection();
    await ann.logIn('ann');
    ann.agent.destroy();
    await vi.waitUntil(() => sockets[0].destroyed, { timeout: 4_000 });
    expect(sockets[0].user).toBe('ann');
  });

  it('lets a login cover one request on the connection of a proxy, which many readers share', async () => {
    const { get, logIn } = connection({ via: '1.1 front' });
    expect([await logIn('ann'), await get(), await get('NTLM other')]).toEqual(['page of ann', 'who?', 'who?']);
    // The origin knows eve on that connection, though it refused her the page.
    expect([await logIn('eve'), await get('NTLM other')]).toEqual(['not eve', 'who?']);
  });

  it('gets header names as the client wrote them', async () => {
    const headers = { SOAPAction: 'a', 'Sec-WebSocket-Key': 'b', 'x-lower': 'c', 'Content-Type': 'text/xml' };
    const { body } = await rawGet(`${proxy.url}/names`, { method: 'POST', headers, body: '<a/>' });
    expect(String(body).split(' ')).toEqual(
      expect.arrayContaining([...Object.keys(headers), 'Host', 'Content-Length', 'X-Forwarded-For']),
    );
  });
});

it('takes a login over HTTP/2, and lends it to no other stream', async () => {
  const tls = makeSecrets();
  onTestFinished(tls.remove);
  const origin = await untilTestEnds(startOrigin(windowsApp));
  const proxy = await untilTestEnds(startServe(['--origin', origin.url, '--http2', ...tls.flags]));
  const session = http2.connect(proxy.url, { ca: tls.cert });
  const statuses = [];
  for (const authorization of ['NTLM negotiate', 'NTLM authenticate ann', undefined]) {
    statuses.push((await once(session.request({ authorization }).resume(), 'response'))[0][':status']);
  }
  session.destroy();
  expect(statuses).toEqual([401, 200, 401]);
});

it('reaches an origin without the private methods of its socket', async () => {
  WITHHELD.add('origin-socket');
  onTestFinished(() => WITHHELD.clear());
  const origin = await openOrigin(parseOrigin((await untilTestEnds(startOrigin(windowsApp))).url), OPTIONS);
  onTestFinished(() => origin.close());
  expect(String((await askOrigin(origin, '/names')).body)).toMatch(/^host connection/);
});

it('sends the server name that the operator gives, and checks the certificate against it', async () => {
  const tls = makeSecrets();
  onTestFinished(tls.remove);
  const strict = ({ headers, socket }, response) =>
    response.writeHead(socket.servername === headers.host ? 200 : 421).end();
  const { url } = await untilTestEnds(startOrigin(strict, { cert: tls.cert, key: tls.key }));
  const flags = ['--origin', url, '--origin-ca', tls.certFile, '--preserve-host', '--origin-server-name', 'localhost'];
  const proxy = await untilTestEnds(startServe(flags));
  expect((await rawGet(`${proxy.url}/`, { headers: { host: 'localhost' } })).status).toBe(200);
  const misnamed = parseOrigin(url, { ca: String(tls.cert), serverName: 'other.example' });
  await expect(checkOrigin(misnamed, OPTIONS)).rejects.toThrow(/other\.example.*not in the cert/);
});

describe('the address of a Unix socket', () => {
  it.each(['unix:/run/app.sock', 'unix:/run/app.sock:/base'])('%s is read and written alike', (text) => {
    expect([parseOrigin(text).socketPath, describeOrigin(parseOrigin(text))]).toEqual(['/run/app.sock', text]);
  });

  it.each([
    ['unix:', /needs the path/],
    [`unix:/${'a'.repeat(200)}`, /bytes at most/],
  ])('%.20s is refused', (text, message) => expect(() => parseOrigin(text)).toThrow(message));
});

describe('the check of an origin', () => {
  it('passes an app that answers, and names the cause for one that cannot serve', async () => {
    let status = 404;
    const origin = await startOrigin((_, response) => response.writeHead(status).end());
    const check = () => checkOrigin(parseOrigin(origin.url), OPTIONS);
    await check();
    status = 503;
    await expect(check()).rejects.toThrow(`origin: cannot use ${origin.url}: it answers with status 503`);
    await origin.stop();
    await expect(check()).rejects.toThrow(/ECONNREFUSED/);
  });

  it('passes an empty folder, and fails once it is gone', async () => {
    const folder = makeFolder();
    const origin = await openOrigin(parseOrigin(folder.path), OPTIONS);
    await origin.check();
    folder.remove();
    await expect(origin.check()).rejects.toThrow(/cannot open the folder/);
  });
});
