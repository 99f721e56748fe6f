import fc from 'fast-check';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { connect as connectPlain } from 'node:net';
import { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parseProxyHeader } from '../../src/proxy/proxy-protocol.js';
import { eventually, makeFolder } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const v2 = (rest) => Buffer.from(`0d0a0d0a000d0a515549540a${rest.replaceAll(' ', '')}`, 'hex');
const V6 = '20010db8000000000000000000000007';
/** Each with the address that the origin should hear of. */
const HEADERS = [
  [Buffer.from('PROXY TCP4 192.0.2.7 192.0.2.1 4711 443\r\n'), '192.0.2.7'],
  [Buffer.from('PROXY TCP6 2001:DB8:0::7 2001:db8::1 4711 443\r\n'), '2001:db8::7'],
  [Buffer.from('PROXY UNKNOWN\r\n'), '127.0.0.1'],
  [v2('21 11 000c c0000208 c0000201 1267 01bb'), '192.0.2.8'],
  [v2(`21 21 002a ${V6} ${V6} 1267 01bb 04 0003 000000`), '2001:db8::7'],
  [v2('20 00 0000'), '127.0.0.1'],
];

describe('a PROXY header', () => {
  it('is incomplete until its last byte, and ends there', () => {
    for (const [header] of HEADERS) {
      for (let end = 1; end < header.length; end++)
        expect(parseProxyHeader(header.subarray(0, end))).toBe('incomplete');
      expect(parseProxyHeader(Buffer.concat([header, Buffer.from('GET /\r\n')])).length).toBe(header.length);
    }
  });

  it.each([
    Buffer.from('GET / HTTP/1.1\r\n'),
    Buffer.from('PROXY TCP4 example.org 192.0.2.1 1 2\r\n'),
    Buffer.from('PROXY TCP4 2001:db8::7 192.0.2.1 1 2\r\n'),
    Buffer.from('PROXY TCP4 192.0.2.7 192.0.2.1 65536 2\r\n'),
    Buffer.from(`PROXY UNKNOWN ${'x'.repeat(100)}\r\n`),
    v2('31 11 0000'),
    v2('21 11 0004 c0000208'),
  ])('is refused when malformed (%#)', (bytes) => expect(parseProxyHeader(bytes)).toBe('invalid'));

  it('never throws, whichever byte is changed', () => {
    const change = fc.property(fc.constantFrom(...HEADERS), fc.nat(), fc.nat(255), ([header], at, byte) => {
      const parsed = parseProxyHeader(Buffer.from(header).fill(byte, at % header.length, (at % header.length) + 1));
      return typeof parsed === 'string' || parsed.length <= header.length;
    });
    fc.assert(change, { seed: 1, numRuns: 3000 });
  });
});

describe.each(['plain HTTP', 'TLS'])('with --proxy-protocol over %s', (transport) => {
  let tls, origin, proxy;
  beforeAll(async () => {
    tls = makeSecrets();
    origin = await startOrigin(({ headers }, response) => response.end(headers['x-forwarded-for']));
    const flags = transport === 'TLS' ? [...tls.flags, '--http2', '--workers', '2'] : [];
    proxy = await startServe(['--origin', origin.url, '--proxy-protocol', ...flags]);
  });
  afterAll(async () => (await proxy.stop(), await origin.stop(), tls.remove()));

  /** Sends the header in two parts. The second shares its write with the client's first bytes. */
  function dial(header, protocol) {
    const socket = connectPlain({ host: '127.0.0.1', port: Number(new URL(proxy.url).port), noDelay: true });
    onTestFinished(() => void socket.destroy());
    let rest = header.subarray(5);
    socket.write(header.subarray(0, 5));
    const plain = new Duplex({
      read() {},
      write: (chunk, _, done) =>
        void sleep(5).then(() => {
          // The client's goodbye may come after the server has closed.
          if (!socket.writable) return done();
          socket.write(Buffer.concat([rest, chunk]), () => done());
          rest = Buffer.alloc(0);
        }),
    });
    socket.on('data', (chunk) => plain.push(chunk)).on('error', () => {});
    socket.on('close', () => plain.push(null));
    return transport === 'TLS'
      ? connect({ socket: plain, ca: tls.cert, servername: 'localhost', ALPNProtocols: [protocol] })
      : plain;
  }

  async function heardBy(header, protocol = 'http/1.1') {
    const createConnection = () => dial(header, protocol);
    if (protocol !== 'h2') return text((await once(http.get({ createConnection }), 'response'))[0]);
    const session = http2.connect('https://localhost', { createConnection }).on('error', () => {});
    return text(session.request({ ':path': '/' })).finally(() => session.destroy());
  }

  it("the origin hears of the client's address", async () => {
    for (const protocol of transport === 'TLS' ? ['http/1.1', 'h2'] : ['http/1.1'])
      expect(await Promise.all(HEADERS.map(([header]) => heardBy(header, protocol)))).toEqual(
        HEADERS.map((row) => row[1]),
      );
  });

  it('a connection with no header is closed, and the log says why', async () => {
    await expect(heardBy(Buffer.alloc(0))).rejects.toMatchObject({ code: 'ECONNRESET' });
    await expect.poll(() => proxy.output(), { timeout: 10_000 }).toContain('without a PROXY header');
  });
});

it('expects the header at each address of localhost, and drains there too', async () => {
  const folder = makeFolder();
  onTestFinished(folder.remove);
  // Most machines give ::1 as the second, but not all of them can listen there.
  const twoAddresses = folder.write(
    'hosts.cjs',
    `const dns = require('node:dns');
    const all = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
    const { lookup } = dns;
    dns.lookup = (host, options, done) => (host === 'localhost' && options.all ? done(null, all) : lookup(host, options, done));
    dns.promises.lookup = async () => all;`,
  );
  let answer;
  const origin = await untilTestEnds(
    startOrigin(({ headers }, response) => (answer = () => response.end(headers['x-forwarded-for']))),
  );
  const flags = ['--origin', origin.url, '--proxy-protocol', '--host', 'localhost', '--admin-host', '127.0.0.1'];
  const proxy = await untilTestEnds(startServe(flags, { env: { NODE_OPTIONS: `-r ${twoAddresses}` } }));
  const address = { host: '127.0.0.2', port: Number(new URL(proxy.url).port) };
  const socket = connectPlain(address);
  socket.write('PROXY TCP4 192.0.2.7 192.0.2.1 5000 443\r\nGET / HTTP/1.1\r\nhost: a\r\n\r\n');
  await eventually(() => answer, 'the request');
  const exited = proxy.stop();
  await eventually(() => proxy.output().includes('SIGTERM'), 'the drain');
  await expect(once(connectPlain(address), 'connect')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  answer();
  expect([await text(socket), await exited]).toEqual([expect.stringContaining('192.0.2.7'), 0]);
});
