import { once, type EventEmitter } from 'node:events';
import http, { type IncomingHttpHeaders, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import http2 from 'node:http2';
import { Duplex, PassThrough, type Readable } from 'node:stream';
import { headersOf } from '../embedded/headers.js';
import type { App } from '../embedded/inlining.js';
import { endToEnd } from '../http/hop-by-hop.js';
import { urlOf } from '../http/target.js';
import { MAX_ORIGIN_HEAD_BYTES, OUTSIDER } from '../origin/origin.js';
import { pump } from '../origin/pump.js';

const STALL_MS = 10_000;

interface Asked {
  readonly method: string;
  readonly path: string;
  readonly host: string;
  readonly headers: OutgoingHttpHeaders;
}
type Answered = [status: number, headers: IncomingHttpHeaders, body: Readable];

const ownRequests = new WeakSet<object>();

/** Whether we made this request ourselves. Its response is left as the app wrote it. */
export const isOwnRequest = (request: IncomingMessage): boolean => ownRequests.has(request);

/** The client's end of a connection in memory. To the app it comes from an outsider, and never from loopback. */
function connectTo(server: EventEmitter, encrypted: boolean): Duplex {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const [near, far] = [Duplex.from({ readable: down, writable: up }), Duplex.from({ readable: up, writable: down })];
  const ignore = (): Duplex => far;
  const asSocket = { remoteAddress: OUTSIDER, setTimeout: ignore, setNoDelay: ignore, setKeepAlive: ignore };
  server.emit('connection', Object.assign(far.on('error', ignore), asSocket, encrypted && { encrypted }));
  return near.on('error', ignore);
}

async function askByHttp1(socket: Duplex, { method, path, host, headers }: Asked): Promise<Answered> {
  const settings = { method, path, headers: { ...headers, host }, maxHeaderSize: MAX_ORIGIN_HEAD_BYTES };
  const request = http.request({ ...settings, createConnection: () => socket });
  const [response] = (await once(request.on('error', () => {}).end(), 'response')) as [IncomingMessage];
  return [response.statusCode!, response.headers, response];
}

async function askByHttp2(socket: Duplex, { method, path, host, headers }: Asked, scheme: string): Promise<Answered> {
  const session = http2.connect(`${scheme}://localhost`, { createConnection: () => socket }).on('error', () => {});
  const stream = session.request({ ...headers, ':method': method, ':path': path, ':authority': host });
  return new Promise((resolve, reject) => {
    stream.on('error', reject).once('close', () => reject(new Error('the app did not answer')));
    stream.once('response', (head) => resolve([head[':status']!, head, stream]));
  });
}

/** The app behind `server`, asked in memory and in the HTTP version that its handlers expect. */
export function appBehind(server: EventEmitter, { httpVersionMajor, socket }: IncomingMessage): App {
  const encrypted = 'encrypted' in socket;
  const relay = (request: { socket: object }, response: object): void => {
    // HTTP/2 wraps a connection in memory, and its wrapper has no address.
    if (httpVersionMajor === 2) {
      const facts = { remoteAddress: { value: OUTSIDER }, encrypted: { value: encrypted } };
      Object.defineProperty(request, 'socket', { value: Object.create(request.socket, facts) });
    }
    ownRequests.add(request);
    server.emit('request', request, response);
  };
  const [parser, ask] =
    httpVersionMajor === 2 ? [http2.createServer(relay), askByHttp2] : [http.createServer(relay), askByHttp1];
  return {
    async fetch({ method, target, headers: given }, body) {
      const connection = connectTo(parser, encrypted && httpVersionMajor === 1);
      body.onCancel = () => connection.destroy();
      const { host = String(given[':authority'] ?? 'localhost'), ...rest } = headersOf(endToEnd(given));
      delete rest['content-length'];
      const asked = {
        method,
        path: urlOf(target),
        host: String(host),
        headers: { ...rest, 'accept-encoding': 'identity' },
      };
      const [status, headers, stream] = await ask(connection, asked, encrypted ? 'https' : 'http');
      stream.once('close', () => connection.destroy());
      pump(stream, body, STALL_MS);
      return { status, headers: endToEnd(headersOf(headers)) };
    },
  };
}
