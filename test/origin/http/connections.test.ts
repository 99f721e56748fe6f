import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { InterimHeads } from '../../../src/internals/interim-heads.js';
import { makeFolder, noise } from '../../support/basics.js';
import { makeCertificate } from '../../support/certificate.js';
import { rawGet } from '../../support/client.js';
import { startGateway } from '../../support/gateway.js';
import { startOrigin } from '../../support/origin.js';
import { startServe } from '../../support/serve.js';

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 12\r\n\r\nHTTP/1.1 100';
const INTERIM =
  'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 100\r\nA: b\r\n\r\n';

it('mends each 100 before the final head and nothing after it, wherever the bytes are cut', () => {
  for (let cut = 0; cut <= (INTERIM + OK).length; cut++) {
    const [heads, bytes] = [new InterimHeads(), Buffer.from(INTERIM + OK)];
    heads.expect();
    for (const part of [bytes.subarray(0, cut), bytes.subarray(cut)]) heads.mend(part);
    expect(String(bytes)).toBe(INTERIM.replaceAll('100', '102') + OK);
  }
});

describe.each([
  ['serve', 'http', startServe],
  ['serve', 'https', startServe],
  ['the plugin', 'https', startGateway],
])('connections of %s to an %s origin', (_, scheme, start) => {
  let folder, origin, proxy, handle;
  const get = (options) => rawGet(`${proxy.url}/`, options);

  beforeAll(async () => {
    folder = makeFolder();
    const { cert, key, certFile } = makeCertificate(folder.path);
    origin = await startOrigin((...pair) => handle(...pair), scheme === 'https' ? { cert, key } : undefined);
    proxy = await start(['--origin', origin.url, '--origin-ca', certFile, '--preserve-host']);
  });

  afterAll(async () => {
    await Promise.all([proxy.stop(), origin.stop()]);
    folder.remove();
  });

  /** Leaves several idle connections, and has the origin meet the next request on any of them with `fail`. */
  async function staleConnections(fail) {
    const waiting = [];
    handle = (_, response) => waiting.push(response) === 3 && waiting.forEach((held) => held.end());
    await Promise.all([get(), get(), get()]);
    const used = new Set([...origin.sockets].map((socket) => socket.remotePort));
    const seen = [];
    handle = ({ socket, method }, response) => {
      seen.push(method);
      if (used.has(socket.remotePort)) fail(socket);
      else response.end('fresh');
    };
    return seen;
  }
  const reset = ({ remotePort }) => [...origin.sockets].find((tcp) => tcp.remotePort === remotePort).resetAndDestroy();

  it.each([
    ['GET', 'closes', (socket) => socket.end()],
    ['GET', 'is reset', reset],
    ['HEAD', 'closes', (socket) => socket.end()],
    ['OPTIONS', 'closes', (socket) => socket.end()],
  ])('send %s once more when a reused one %s', async (method, _, fail) => {
    const seen = await staleConnections(fail);
    expect((await get({ method })).status).toBe(200);
    expect(seen.filter((one) => one === method)).toHaveLength(2);
  });

  it.each([
    ['POST', { method: 'POST' }, (socket) => socket.end()],
    ['DELETE', { method: 'DELETE' }, (socket) => socket.end()],
    ['a GET with a body', { body: 'x', headers: { 'content-length': 1 } }, (socket) => socket.end()],
    ['a GET whose answer had begun', {}, (socket) => socket.end('HTTP/1.1 2')],
  ])('never repeat %s', async (_, options, fail) => {
    const seen = await staleConnections(fail);
    expect([(await get(options)).status, seen.length]).toEqual([502, 1]);
  });

  it('send nothing a third time, nor again after a new connection', async () => {
    await staleConnections();
    let tries = 0;
    handle = ({ socket }) => (tries++, socket.end());
    expect([(await get()).status, tries]).toEqual([502, 2]);
    for (const socket of origin.sockets) socket.destroy();
    // Each try uses up one of the connections that the proxy may still take for open.
    for (let round = 0; round < 6; round++) await get({ method: 'POST' });
    tries = 0;
    expect([(await get()).status, tries]).toEqual([502, 1]);
  });

  it('bring the 413 of an origin that refuses an upload and closes', async () => {
    const refusal = 'HTTP/1.1 413 Too Large\r\nConnection: close\r\nContent-Length: 3\r\n\r\nbig';
    handle = ({ socket }) => socket.write(refusal, () => socket.destroy());
    const [agent, body] = [new http.Agent({ keepAlive: true }), noise(8_000_000)];
    onTestFinished(() => agent.destroy());
    for (let round = 0; round < 20; round++) {
      const response = await get({ method: 'POST', body, agent });
      expect([response.status, String(response.body)]).toEqual([413, 'big']);
    }
  });

  it('take interim responses that nobody asked for, and stay in use', async () => {
    const ports = [];
    handle = async ({ socket }, response) => {
      ports.push(socket.remotePort);
      socket.write(INTERIM.slice(0, 11));
      await sleep(5);
      socket.write(INTERIM.slice(11));
      response.end('HTTP/1.1 100');
    };
    for (const options of [{}, { method: 'POST', body: 'x' }, {}, {}]) {
      const { status, body } = await get(options);
      expect([status, String(body)]).toEqual([200, 'HTTP/1.1 100']);
    }
    expect(new Set(ports).size).toBeLessThan(ports.length);
  });

  it("carry any client's Host, and are shared by all", async () => {
    const ports = new Set();
    handle = ({ socket, headers }, response) => (ports.add(socket.remotePort), response.end(headers.host));
    for (let round = 0; round < 8; round++) {
      const host = `site-${round}.example:8443`;
      expect(String((await get({ headers: { host } })).body)).toBe(host);
    }
    expect(ports.size).toBeLessThan(5);
  });
});
