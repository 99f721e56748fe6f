import { once } from 'node:events';
import { connect as connectPlain } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { eventually, noise } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';

const ask = (path, method = 'GET', more = '', body = '') =>
  `${method} ${path} HTTP/1.1\r\nhost: a\r\n${more}${body && `content-length: ${body.length}\r\n`}\r\n${body}`;
const CLOSE = 'connection: close\r\n';

/** Splits all that a connection received into responses. */
function responsesIn(bytes) {
  const responses = [];
  let at = 0;
  const upTo = (end) => bytes.toString('latin1', at, (at = bytes.indexOf(end, at) + end.length));
  while (at < bytes.length) {
    const head = upTo('\r\n\r\n');
    const chunks = [];
    if (/^transfer-encoding: chunked/im.test(head)) {
      for (let size; (size = Number.parseInt(upTo('\r\n'), 16)) > 0; at += size + 2)
        chunks.push(bytes.subarray(at, at + size));
      upTo('\r\n');
    } else chunks.push(bytes.subarray(at, (at += Number(/^content-length: (\d+)/im.exec(head)?.[1] ?? 0))));
    responses.push({ status: Number(head.slice(9, 12)), body: Buffer.concat(chunks).toString('latin1') });
  }
  return responses;
}

describe.each(['plain HTTP', 'TLS'])('pipelined requests over %s', (transport) => {
  const stored = new Map();
  const large = noise(200_000).toString('latin1');
  let tls, origin, proxy, held;
  let [open, mostOpen] = [0, 0];

  async function answer(request, response) {
    const { method, url } = request;
    mostOpen = Math.max(mostOpen, ++open);
    response.on('close', () => open--);
    if (url === '/held') return void (held = response);
    if (url === '/large') return response.end(large, 'latin1');
    if (url.startsWith('/echo')) return response.setHeader('cache-control', 'max-age=60').end(url);
    // A later request that did not wait for this one would overtake it.
    await sleep(method === 'DELETE' ? 0 : 30);
    if (method === 'PUT') stored.set(url, String(Buffer.concat(await request.toArray())));
    if (method === 'DELETE') stored.delete(url);
    if (method !== 'GET') return response.end('done');
    response.writeHead(stored.has(url) ? 200 : 404, { 'cache-control': 'max-age=60' }).end(stored.get(url));
  }

  async function dial() {
    const address = { host: '127.0.0.1', port: Number(new URL(proxy.url).port), ca: tls.cert, noDelay: true };
    const socket = transport === 'TLS' ? connect(address) : connectPlain(address);
    onTestFinished(() => void socket.destroy());
    await once(socket, transport === 'TLS' ? 'secureConnect' : 'connect');
    return socket;
  }
  const readAll = async (socket) => responsesIn(Buffer.concat(await socket.toArray()));
  async function send(...requests) {
    const socket = await dial();
    socket.write(requests.join(''));
    return readAll(socket);
  }
  const bodiesOf = (responses) => responses.map(({ body }) => body);

  beforeAll(async () => {
    tls = makeSecrets();
    origin = await startOrigin(answer);
    origin.server.on('upgrade', (_, socket) =>
      socket.end('HTTP/1.1 101 OK\r\nupgrade: x\r\nconnection: upgrade\r\n\r\n'),
    );
    const flags = ['--origin', origin.url, '--cache', '8MiB', '--send-timeout', '500ms'];
    proxy = await startServe([...flags, ...(transport === 'TLS' ? tls.flags : [])]);
  });
  afterAll(async () => (await proxy.stop(), await origin.stop(), tls.remove()));

  it('take effect in order', async () => {
    stored.set('/a', 'old');
    const requests = [ask('/a'), ask('/a', 'PUT', '', 'new'), ask('/a'), ask('/a', 'DELETE'), ask('/a', 'GET', CLOSE)];
    const responses = await send(...requests);
    expect(bodiesOf(responses)).toEqual(['old', 'done', 'new', 'done', '']);
    expect(responses.at(-1).status).toBe(404);
  });

  it('may arrive while a response is backed up', async () => {
    const socket = await dial();
    socket.write(ask('/large').repeat(30));
    for (let burst = 0; burst < 10; burst++) {
      await sleep(2);
      // Several TLS records in one read.
      for (let index = 0; index < 3; index++) await new Promise((resolve) => socket.write(ask('/large'), resolve));
    }
    socket.write(ask('/large', 'GET', CLOSE));
    expect(bodiesOf(await readAll(socket)).map((body) => body === large)).toEqual(Array(61).fill(true));
  });

  it('wait longer than the send timeout for their turn', async () => {
    held = undefined;
    const responses = send(ask('/held'), ask('/large', 'GET', CLOSE));
    await eventually(() => held, 'the first request');
    await sleep(700);
    held.end('late');
    expect(bodiesOf(await responses)).toEqual(['late', large]);
  });

  it('reach the origin one at a time, however many there are', async () => {
    mostOpen = 0;
    const paths = Array.from({ length: 3000 }, (_, index) => `/echo${index % 40}`);
    const responses = await send(...paths.map((path) => ask(path)), ask('/echo', 'GET', CLOSE));
    expect([bodiesOf(responses), mostOpen]).toEqual([[...paths, '/echo'], 1]);
  });

  it('are not read without bound', async () => {
    held = undefined;
    const socket = await dial();
    socket.write(ask('/held'));
    // More than the kernel's buffers take.
    socket.write(ask('/echo', 'GET', `x-filler: ${'x'.repeat(8000)}\r\n`).repeat(4000));
    await eventually(() => held, 'the first request');
    await sleep(300);
    expect(socket.writableLength).toBeGreaterThan(0);
    socket.on('error', () => {});
    held.end();
  });

  it('are answered before bad input that follows them is refused', async () => {
    stored.set('/b', 'b');
    const responses = await send(ask('/b'), ask('/echo'), 'nonsense\r\n\r\n');
    expect(bodiesOf(responses)).toEqual(['b', '/echo', '400 Bad Request\n']);
  });

  it('are dropped after one that closes the connection', async () => {
    stored.set('/c', 'c');
    expect(bodiesOf(await send(ask('/c', 'GET', CLOSE), ask('/c', 'DELETE')))).toEqual(['c']);
    expect(stored.has('/c')).toBe(true);
  });

  it('may end with an upgrade', async () => {
    const responses = await send(ask('/large'), ask('/tunnel', 'GET', 'connection: upgrade\r\nupgrade: x\r\n'));
    expect(responses.map(({ status }) => status)).toEqual([200, 101]);
  });
});
