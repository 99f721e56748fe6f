import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectTls, createServer } from 'node:tls';
import { expect, it, onTestFinished, vi } from 'vitest';
import { BrowserTap } from '../../src/browser/tap.js';
import { makeFolder } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';

/** What TLS 1.3 adds inside a record. */
const SEAL = 17;

async function throughTap(tap, port, ca) {
  const socket = connect(Number(new URL(await tap.listen()).port), '127.0.0.1');
  const destination = [Buffer.of(5, 1, 0, 3, 9), Buffer.from('127.0.0.1'), Buffer.of(port >> 8, port & 255)];
  for (const message of [Buffer.of(5, 1, 0), Buffer.concat(destination)]) {
    socket.write(message);
    await once(socket, 'data');
  }
  const secure = connectTls({ socket, ca, servername: 'localhost' });
  await once(secure, 'secureConnect');
  return secure;
}

it.each([0, 1, 3])('leaves out session tickets and %i records of settings that cross the request', async (count) => {
  const folder = makeFolder();
  const { cert, key } = makeCertificate(folder.path);
  const server = createServer({ cert, key, noDelay: true }, (socket) => {
    for (let at = 0; at < count; at++) socket.write('settings');
    socket.once('data', () => socket.end(Buffer.alloc(5_000)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const tap = new BrowserTap(new URL(`https://127.0.0.1:${port}`));
  onTestFinished(() => [tap.close(), server.close(), folder.remove()]);

  const client = await throughTap(tap, port, cert);
  let received = 0;
  client.on('data', (bytes) => (received += bytes.length)).write(Buffer.alloc(400));
  await vi.waitUntil(() => received === 8 * count + 5_000, 30_000);
  expect(tap.take().slice(0, 2)).toEqual([400 + SEAL, -(5_000 + SEAL)]);
});
