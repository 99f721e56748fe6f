import { once } from 'node:events';
import http2 from 'node:http2';
import { expect, it, onTestFinished } from 'vitest';
import { Http2WriteQueue } from '../../src/padder/sending/http2-write-queue.js';

const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

it('keeps the writes of two streams apart when the process stalls', async () => {
  const server = http2.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = http2.connect(`http://127.0.0.1:${server.address().port}`).on('error', () => {});
  onTestFinished(() => (client.destroy(), void server.close()));
  const streams = [];
  while (streams.length < 2) {
    const request = client.request().on('error', () => {});
    const [stream] = await once(server, 'stream');
    streams.push(stream.on('error', () => {}));
    stream.respond();
    await once(request.resume(), 'response');
  }

  const queue = Http2WriteQueue.of(streams[0].session);
  const events = [];
  const write = (index) =>
    new Promise((resolve) =>
      queue.take((left) => {
        events.push(`write ${index}`);
        streams[index % 2].write('a', () => (events.push(`left ${index}`), left(), resolve()));
        stall(20);
      }),
    );
  const indexes = [0, 1, 2, 3, 4, 5];
  await Promise.all(indexes.map(write));
  expect(events).toEqual(indexes.flatMap((index) => [`write ${index}`, `left ${index}`]));
});
