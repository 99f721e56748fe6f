import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder, noise } from '../support/basics.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const SIZES = { small: 1_000, smaller: 960, wide: 58_000, wider: 60_000, large: 200_000 };
const FILES = Object.fromEntries(Object.entries(SIZES).map(([name, size]) => [name, noise(size)]));
const ask = (name, more = '') => `GET /${name} HTTP/1.1\r\nhost: a\r\n${more}\r\n`;

/** An identity client behind a front has its padding in the head, so the body follows as it is. */
function responsesIn(bytes) {
  const responses = [];
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf('\r\n\r\n', start) + 4;
    const length = Number(/content-length: (\d+)/.exec(bytes.toString('latin1', start, end))[1]);
    const name = Object.keys(FILES).find((name) => FILES[name].equals(bytes.subarray(end, end + length)));
    responses.push({ name, total: end + length - start });
    start = end + length;
  }
  return responses;
}

describe('hot objects on a kept connection', () => {
  it('come whole, padded and in order, however the requests and the reader come', async () => {
    const folder = makeFolder(FILES);
    onTestFinished(folder.remove);
    const args = ['--origin', folder.path, '--position', 'cdn', '--no-learn'];
    const proxy = await untilTestEnds(startServe(args));
    const socket = connect({ port: Number(new URL(proxy.url).port), host: '127.0.0.1', noDelay: true });
    const [chunks, names] = [[], []];
    socket.on('data', (chunk) => chunks.push(chunk));
    const send = (...batch) => (names.push(...batch), socket.write(batch.map((name) => ask(name)).join('')));

    for (let round = 0; round < 4; round++) for (const name in FILES) await (send(name), sleep(20));
    // A body that looks like a request is not one.
    names.push('small');
    socket.write(ask('small', `content-length: ${ask('wide').length}\r\n`));
    await sleep(20);
    socket.write(ask('wide'));
    await sleep(20);
    send('small', 'large', 'small', 'wide', 'small');
    await sleep(50);
    // More than the kernel takes for a client that does not read.
    socket.pause();
    send(...Array(300).fill('wide'), 'small');
    await sleep(200);
    names.push('large');
    socket.resume().write(ask('large', 'connection: close\r\n'));
    await once(socket, 'close');

    const received = responsesIn(Buffer.concat(chunks));
    expect(received.map(({ name }) => name)).toEqual(names);
    for (const crowd of [
      ['small', 'smaller'],
      ['wide', 'wider'],
    ]) {
      const totals = received.filter(({ name }) => crowd.includes(name)).map(({ total }) => total);
      expect(new Set(totals).size, crowd[0]).toBe(1);
    }
    const { responses } = (await proxy.status()).traffic;
    expect(Object.values(responses).reduce((sum, count) => sum + count)).toBe(names.length);
  });
});
