import fc from 'fast-check';
import { once } from 'node:events';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { Http2Sink } from '../../../src/padder/sending/sink.js';
import { HTTP2_HEAD as format } from '../../../src/wire/heads/hpack.js';

const HEADERS_FRAME = 1;

it("predicts the length of every head that Node's HTTP/2 encoder sends", async () => {
  let next;
  const server = http2.createServer().on('stream', (stream) => {
    const sink = new Http2Sink(stream);
    sink.open(next.status, next.headers);
    sink.end([]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const headLengths = [];
  const socket = connect({ port: server.address().port, host: '127.0.0.1', noDelay: true });
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 9 && unread.length >= 9 + unread.readUIntBE(0, 3)) {
      if (unread[3] === HEADERS_FRAME) headLengths.push(unread.readUIntBE(0, 3));
      unread = unread.subarray(9 + unread.readUIntBE(0, 3));
    }
  });
  const createConnection = () => Duplex.from({ readable: socket.pipe(new PassThrough()), writable: socket });
  const client = http2.connect('http://127.0.0.1', { createConnection }).on('error', () => {});
  onTestFinished(() => void (client.destroy(), socket.destroy(), server.close()));

  const character = fc.oneof(
    { weight: 9, arbitrary: fc.integer({ min: 33, max: 126 }) },
    fc.integer({ min: 128, max: 255 }),
  );
  const value = fc.oneof(
    fc.array(character, { maxLength: 300, size: 'large' }).map((codes) => String.fromCharCode(...codes)),
    fc.stringMatching(/^[a-z0-9/=-]{0,200}$/, { size: 'large' }),
  );
  const names = fc.constantFrom('content-type', 'etag', 'vary', 'x-custom', 'content-disposition', 'server', 'zzz');
  const heads = fc.tuple(
    fc.constantFrom(200, 206, 301, 404, 502),
    fc.dictionary(names, value),
    fc.array(value, { maxLength: 2 }),
  );

  for (const [extra, [status, fields, cookies]] of fc.sample(heads, { seed: 3, numRuns: 300 }).entries()) {
    const headers = { ...fields, 'set-cookie': cookies, date: new Date(extra * 1e9).toUTCString() };
    const expected = format.shortest(status, headers) + extra;
    format.fill(headers, extra);
    next = { status, headers };
    await once(client.request().resume(), 'close');
    expect(headLengths.at(-1)).toBe(expected);
  }
});
