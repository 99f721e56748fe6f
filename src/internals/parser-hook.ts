import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { pendingResponse } from './pipelining.js';
import { privateApi } from './private-api.js';
import { parserHas } from './trial.js';

type ParsedSocket = Socket & {
  readonly parser?: { onIncoming?: (request: IncomingMessage, keepAlive: boolean) => number };
};

const NO_SPECIAL_TREATMENT = 0;

const PARSER_HOOK = privateApi({
  name: 'parser-hook',
  reason: 'Making a ServerResponse costs more than sending a prepared response does.',
  fallback: 'Hot objects are sent more slowly on HTTP/1.1.',
  check: () => parserHas('onIncoming'),
});

/** Node has sent all its answers, and has set the keep-alive timer that our writes then refresh. */
const isIdle = (socket: Socket): boolean =>
  Boolean(socket.timeout) && socket.writableLength === 0 && !pendingResponse(socket);

/** Node gives such a request no special treatment. */
const isPlain = ({ httpVersion, headers }: IncomingMessage): boolean =>
  httpVersion === '1.1' &&
  headers.host !== undefined &&
  (headers.upgrade ?? headers.expect ?? headers['content-length'] ?? headers['transfer-encoding']) === undefined;

/** Offers `answer` each plain request on an idle connection before Node makes a response. It returns true once it has written one. */
export function answerFromParser(server: Server, answer: (request: IncomingMessage) => boolean): void {
  if (!PARSER_HOOK.available) return;
  const hook = (socket: ParsedSocket): void => {
    const { parser } = socket;
    const makeResponse = parser?.onIncoming;
    // Neither the TCP socket below TLS nor an HTTP/2 connection has a parser.
    if (!makeResponse) return;
    parser.onIncoming = (request, keepAlive) =>
      keepAlive && isIdle(socket) && isPlain(request) && answer(request)
        ? NO_SPECIAL_TREATMENT
        : makeResponse(request, keepAlive);
  };
  server.on('connection', hook).on('secureConnection', hook);
}
