import { once } from 'node:events';
import { get } from 'node:http';
import http2 from 'node:http2';
import { connect as connectPlain } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { eventually, makeFolder, noise } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

/** Node's own client would send neither frame for a request that is cancelled so soon. */
const CANCELLED_GET = Buffer.concat([
  Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
  Buffer.from('000000040000000000', 'hex'), // SETTINGS
  Buffer.from('000006010500000001828784010161', 'hex'), // HEADERS for GET https://a/
  Buffer.from('00000403000000000100000008', 'hex'), // RST_STREAM with CANCEL
]);

it('leaves no response open for a request that was cancelled as it came', async () => {
  const tls = makeSecrets();
  onTestFinished(tls.remove);
  const origin = await untilTestEnds(startOrigin(({ url }, response) => url === '/quick' && response.end()));
  const proxy = await untilTestEnds(
    startServe(['--origin', origin.url, '--http2', '--drain-timeout', '1m', ...tls.flags]),
  );
  async function send(protocol, bytes) {
    const socket = connect({
      host: '127.0.0.1',
      port: Number(new URL(proxy.url).port),
      ca: tls.cert,
      ALPNProtocols: [protocol],
    });
    onTestFinished(() => socket.destroy());
    socket.on('error', () => {}).write(bytes);
    await once(socket, 'data');
    return socket;
  }
  const cancelled = await send('h2', CANCELLED_GET);
  await send('http/1.1', 'GET /quick HTTP/1.1\r\nhost: a\r\n\r\n');
  cancelled.destroy();

  // With a response counted as open, the drain would wait for that idle connection.
  expect(await proxy.stop()).toBe(0);
}, 20_000);

it.each([
  ['plain HTTP', undefined],
  ['TLS', []],
  ['TLS beside HTTP/2', ['--http2']],
])('sends a whole file over %s to a client that has closed its own side', async (_, flags) => {
  const files = { small: noise(300), large: noise(3_000_000) };
  const [site, tls] = [makeFolder(files), makeSecrets()];
  onTestFinished(() => (site.remove(), tls.remove()));
  const proxy = await untilTestEnds(startServe(['--origin', site.path, ...(flags ? [...tls.flags, ...flags] : [])]));
  const address = { host: '127.0.0.1', port: Number(new URL(proxy.url).port), ca: tls.cert };
  const open = () => (flags ? connect : connectPlain)(address);

  // The third of each is a prepared response.
  for (const name of ['small', 'large'].flatMap((name) => [name, name, name])) {
    const socket = open();
    const closed = once(socket, 'close');
    const request = get({ path: `/${name}`, headers: { connection: 'keep-alive' }, createConnection: () => socket });
    const [response] = await once(
      request.on('finish', () => socket.end()),
      'response',
    );
    expect((await buffer(response)).equals(files[name]), name).toBe(true);
    await closed;
  }
  expect(await buffer(open().end())).toHaveLength(0);
});

it('tells an app at once that its client has closed', async () => {
  let held;
  const origin = await untilTestEnds(startOrigin((_, response) => (held = response)));
  const proxy = await untilTestEnds(startServe(['--origin', origin.url]));
  const socket = connectPlain(Number(new URL(proxy.url).port), '127.0.0.1');
  onTestFinished(() => socket.destroy());
  socket.write('GET /poll HTTP/1.1\r\nhost: a\r\n\r\n');
  await eventually(() => held, 'the request');
  socket.end();
  await eventually(() => held.destroyed, "the origin's connection to close");
  expect(held.headersSent).toBe(false);
});

it.each([
  ['plain HTTP', undefined],
  ['TLS', []],
  ['TLS with HTTP/2', ['--http2']],
])('says once in the log that gRPC does not work, on %s', async (_, flags) => {
  const tls = makeSecrets();
  onTestFinished(tls.remove);
  const origin = await untilTestEnds(startOrigin((_, response) => response.writeHead(415).end()));
  const proxy = await untilTestEnds(startServe(['--origin', origin.url, ...(flags ? [...tls.flags, ...flags] : [])]));
  for (let calls = 0; calls < 2; calls++) {
    const session = http2.connect(proxy.url, { ca: tls.cert }).on('error', () => {});
    const call = session.request({ ':method': 'POST', ':path': '/a.B/C', 'content-type': 'application/grpc' });
    await new Promise((resolve) => call.on('error', resolve).on('close', resolve).end().resume());
    session.destroy();
  }
  await proxy.stop();
  expect(proxy.output().match(/gRPC does not work/g)).toHaveLength(1);
});
