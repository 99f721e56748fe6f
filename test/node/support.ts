import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { onTestFinished } from 'vitest';
import { gunzipSync } from 'node:zlib';
import { middleware } from '../../src/node/index.js';
import { startTap } from '../support/observing/tap.js';

/** A middleware that is closed when the test ends. `pad.logged` holds its warnings. */
export async function startMiddleware(options) {
  const logged = [];
  const keep = (...args) => logged.push(args.at(-1));
  const pad = await middleware({ log: { debug() {}, info() {}, warn: keep, error: keep }, ...options });
  onTestFinished(() => pad.close());
  return Object.assign(pad, { logged });
}

export const behind = (pad, handler) => (request, response) => pad(request, response, () => handler(request, response));

/** Listens until the test ends, and gives the address. */
export async function listen(server, scheme = 'http') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return `${scheme}://127.0.0.1:${server.address().port}`;
}

export const serve = (handler) => listen(http.createServer(handler));

/** One HTTP/2 connection through a tap. Each response comes with the lengths of its TLS records. */
export async function tappedHttp2(url, ca) {
  const tap = await startTap(url);
  const session = http2.connect(tap.url, { ca });
  onTestFinished(() => (session.destroy(), tap.stop()));
  async function get(path, { headers = {} } = {}) {
    tap.take();
    const stream = session.request({ ':path': path, ...headers });
    const [head] = await once(stream, 'response');
    const wire = Buffer.concat(await stream.toArray());
    const body = head['content-encoding'] === 'gzip' ? gunzipSync(wire) : wire;
    return { status: head[':status'], headers: head, body, records: tap.take() };
  }
  // These take the handshake, the settings and the session tickets with them.
  await get('/none');
  await new Promise((resolve) => session.ping(resolve));
  return { get };
}
