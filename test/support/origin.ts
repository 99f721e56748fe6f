import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { parseTarget } from '../../src/http/target.js';
import { BodyQueue } from '../../src/wire/body-queue.js';

/** An HTTP origin. `sockets` holds its open connections. */
export async function startOrigin(handler, tls) {
  const server = tls ? https.createServer(tls, handler) : http.createServer(handler);
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`,
    server,
    sockets,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Writes in uneven chunks with pauses, as a distant origin would. */
export async function dribble(response, bytes, random) {
  for (let offset = 0; offset < bytes.length;) {
    const end = offset + 1 + Math.floor(random() * Math.min(bytes.length, 90_000));
    response.write(bytes.subarray(offset, end));
    offset = end;
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
  response.end();
}

/** Asks one of our own origins, with no padder in between. */
export async function askOrigin(origin, url, { method = 'GET', headers = {} } = {}) {
  const body = new BodyQueue();
  const response = await origin.fetch({ method, target: parseTarget(url), headers, upgrade: false }, body);
  await body.gather(Infinity);
  return { ...response, body: body.peek(body.buffered) };
}

/** The headers that HEAD and GET share: a body may be chunked where HEAD states its length. */
export const unframed = ({ headers }) => ({
  ...headers,
  date: '',
  'content-length': '',
  'transfer-encoding': '',
  'x-padding': '',
});
