import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Cache } from '../cache/cache.js';
import { parseTarget } from '../origin/target.js';
import type { Padder } from '../padder/padder.js';

/** What Node's HTTP server keeps on a connection. Where a release differs, hot objects take the usual way. */
interface HttpSocket extends Socket {
  readonly parser?: { onIncoming?: (request: IncomingMessage, keepAlive: boolean) => number };
  readonly _httpMessage?: ServerResponse | null;
}

const NO_SPECIAL_TREATMENT = 0;

/** Node has sent all its answers, and set the keep-alive timer that our writes then refresh. */
const isIdle = (socket: HttpSocket): boolean =>
  socket._httpMessage === null && socket.writableLength === 0 && Boolean(socket.timeout);

/** Node would do nothing with it but pass it on. */
const isPlain = ({ httpVersion, headers }: IncomingMessage): boolean =>
  httpVersion === '1.1' &&
  headers.host !== undefined &&
  (headers.upgrade ?? headers.expect ?? headers['content-length'] ?? headers['transfer-encoding']) === undefined;

/** Sends a hot object's ready copy, with no `response` straight to the socket. On false nothing has been done. */
export type SendReady = (request: IncomingMessage, response?: ServerResponse) => boolean;

export function readySender(cache: Cache, padder: Padder): SendReady {
  return (request, response) => {
    const target = request.method === 'GET' ? parseTarget(request.url ?? '') : undefined;
    return target !== undefined && padder.sendReady(request, response, target, cache);
  };
}

/** Node's making of a response costs more than sending a ready copy does. */
export function answerFromParser(server: Server, sendReady: SendReady): void {
  // Only without TLS does this socket have the parser.
  server.on('connection', (socket: HttpSocket) => {
    const { parser } = socket;
    const makeResponse = parser?.onIncoming;
    if (!makeResponse) return;
    parser.onIncoming = (request, keepAlive) =>
      keepAlive && isIdle(socket) && isPlain(request) && sendReady(request)
        ? NO_SPECIAL_TREATMENT
        : makeResponse(request, keepAlive);
  });
}
