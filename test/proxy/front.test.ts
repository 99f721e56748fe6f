import { once } from 'node:events';
import { connect } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { makeSecrets } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

/** Node's own client would send neither frame for a request that is cancelled so soon. */
const CANCELLED_GET = Buffer.concat([
  Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
  Buffer.from('000000040000000000', 'hex'), // SETTINGS
  Buffer.from('000006010500000001828784010161', 'hex'), // HEADERS for GET https://a/
  Buffer.from('00000403000000000100000008', 'hex'), // RST_STREAM with CANCEL
]);

it.skipIf(lacks('openssl'))(
  'leaves no response open for a request that was cancelled as it came',
  async () => {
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
  },
  20_000,
);
