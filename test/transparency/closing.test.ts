import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { eventually, makeFolder, noise } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { startNginx } from '../support/programs/nginx.js';
import { lacks } from '../support/programs.js';
import { POSITIONS, startPositions } from './positions.js';

const run = promisify(execFile);

/** urllib asks to close, and reads nothing until it has written its upload, which is more than the kernel holds. */
const UPLOAD = `
import ssl, sys, urllib.error, urllib.request as request
url, ca, cookie = sys.argv[1:]
opener = request.build_opener(request.ProxyHandler({}), request.HTTPSHandler(context=ssl.create_default_context(cafile=ca)))
try:
    opener.open(request.Request(url, bytes(16_000_000), {'Cookie': cookie}, method='PUT'))
except urllib.error.HTTPError as error:
    print(error.code, error.read().decode(), end='')
`;

describe.skipIf(lacks('openssl', 'nginx', 'python3'))('a client that is still sending', () => {
  let folder, nginx, proxies;
  const upload = async (url, cookie = 'a=b') =>
    (await run('python3', ['-c', UPLOAD, `${url}/big`, proxies.certFile, cookie])).stdout;
  beforeAll(async () => {
    folder = makeFolder({ a: 'a' });
    nginx = await startNginx((port) => `server { listen 127.0.0.1:${port}; root ${folder.path}; dav_methods PUT; }`);
    proxies = await startPositions(['--origin', `http://127.0.0.1:${nginx.port}`]);
  });
  afterAll(async () => {
    await Promise.all([proxies.stop(), nginx.stop()]);
    folder.remove();
  });

  it.each(POSITIONS)("gets the origin's refusal at %s", async (position) => {
    const direct = await upload(`http://127.0.0.1:${nginx.port}`);
    expect(direct).toMatch(/^413 <html>/);
    expect(await upload(proxies.urlOf(position))).toBe(direct);
  });

  it.each(['edge', 'edge with TLS', 'cdn'])('learns that its head is too long at %s', async (position) => {
    expect(await upload(proxies.urlOf(position), 'a'.repeat(20_000))).toMatch(/^431 /);
  });

  it("gets a folder's refusal", async () => {
    const files = await startPositions(['--origin', folder.path], ['edge']);
    onTestFinished(() => files.stop());
    expect(await upload(files.urlOf('edge'))).toMatch(/^405 /);
  });
});

describe.skipIf(lacks('openssl'))('a connection that ends', () => {
  const START = noise(1_000);
  const asked = [];
  let origin, proxies;
  beforeAll(async () => {
    origin = await startOrigin((request, response) => {
      asked.push(request.url);
      if (request.url !== '/live') return response.end('done');
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write(START);
    });
    proxies = await startPositions(['--origin', origin.url], ['edge', 'a gateway']);
  });
  afterAll(async () => {
    await proxies.stop();
    await origin.stop();
  });

  function send(position, text) {
    const { port } = new URL(proxies.urlOf(position));
    const socket = connect({ host: '127.0.0.1', port, allowHalfOpen: true });
    onTestFinished(() => socket.destroy());
    const chunks = [];
    socket.on('data', (chunk) => chunks.push(chunk)).write(text);
    return { socket, received: () => Buffer.concat(chunks) };
  }

  it.each(['edge', 'a gateway'])('takes no further request at %s', async (position) => {
    const { socket, received } = send(position, 'GET /first HTTP/1.0\r\n\r\n');
    await once(socket, 'end');
    socket.end('DELETE /late HTTP/1.1\r\nHost: a\r\n\r\n');
    await once(socket, 'close');
    await rawGet(`${proxies.urlOf(position)}/last`);
    expect(received().toString()).toMatch(/^HTTP\/1\.1 200 .*done$/s);
    expect(asked.slice(-2)).toEqual(['/first', '/last']);
  });

  it('answers what is not HTTP with 400', async () => {
    const { socket, received } = send('edge', 'not http\r\n\r\n');
    await once(socket, 'end');
    expect(received().toString()).toMatch(/^HTTP\/1\.1 400 /);
  });

  it('puts no error into a response that has begun', async () => {
    const { socket, received } = send('edge', 'GET /live HTTP/1.1\r\nHost: a\r\n\r\n');
    await eventually(() => received().includes(START), 'the start of the stream');
    socket.write('not http\r\n\r\n');
    await once(socket, 'end');
    expect(
      received()
        .toString('latin1')
        .match(/HTTP\/1\.1 \d+/g),
    ).toEqual(['HTTP/1.1 200']);
  });
});
