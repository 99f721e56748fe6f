import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { eventually, noise } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { startPositions } from './positions.js';

describe('a connection that ends', () => {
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
