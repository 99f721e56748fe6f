import { ServerResponse, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { privateApi } from './private-api.js';
import { parserHas, trialResponse, trialSocket } from './trial.js';

/** With this many requests waiting, no more is read from their connection. apt sends ten ahead. */
const MAX_WAITING = 32;
/**
 * Node parses all of one read, which can hold two thousand requests. Once this many wait on other connections, which
 * takes about 20 MB, a connection that is over its own limit is closed.
 */
const MAX_WAITING_IN_ALL = 10_000;
const AS_UPGRADE = 2;

interface HttpSocket extends Socket {
  readonly parser?: { pause?: () => void; onIncoming?: () => number } | null;
  readonly _httpMessage?: ServerResponse | null;
}

const queues = new WeakMap<Socket, { waiting: number }>();
let waitingInAll = 0;

function ignore(): void {}

const PARSER_PAUSE = privateApi({
  name: 'parser-pause',
  reason:
    'Node pauses both the socket and the parser while a response is backed up. TLS still delivers what it has ' +
    'decrypted, and a paused parser drops that as bad input (HPE_PAUSED). Pausing the socket is enough.',
  fallback: 'A client that pipelines requests over TLS may have its connection closed.',
  check: () => parserHas('pause'),
});

const PARSER_STOP = privateApi({
  name: 'parser-stop',
  reason: 'Node makes a response for each request that it has read, even once the connection is closed.',
  fallback: 'A flood of pipelined requests takes more memory for a moment.',
  check: () => parserHas('onIncoming'),
});

function keepParserRunning({ parser }: HttpSocket): void {
  if (parser && parser.pause !== ignore && PARSER_PAUSE.available) parser.pause = ignore;
}

/** A parser that is told of an upgrade stops. */
function drop(socket: HttpSocket): void {
  if (socket.parser && PARSER_STOP.available) socket.parser.onIncoming = () => AS_UPGRADE;
  socket.destroy();
}

function queueOf(socket: Socket): { waiting: number } {
  const known = queues.get(socket);
  if (known) return known;
  const queue = { waiting: 0 };
  queues.set(socket, queue);
  // Node resumes the socket after each request that it parses.
  socket.on('resume', () => queue.waiting >= MAX_WAITING && socket.pause());
  socket.once('close', () => {
    waitingInAll -= queue.waiting;
    queue.waiting = 0;
  });
  return queue;
}

/**
 * Calls `run` once every earlier response on this connection has been sent, which is at once unless the client
 * pipelines. If the connection ends first, `run` is never called.
 */
export function inTurn(request: IncomingMessage, response: ServerResponse, run: () => void): void {
  if (request.httpVersionMajor !== 1) return run();
  const { socket } = request;
  keepParserRunning(socket);
  if (response.socket || response.writableEnded) return run();
  if (socket.destroyed) return;

  const queue = queueOf(socket);
  waitingInAll++;
  if (++queue.waiting >= MAX_WAITING) socket.pause();
  if (queue.waiting > MAX_WAITING && waitingInAll - queue.waiting > MAX_WAITING_IN_ALL) return drop(socket);
  // Node emits this from inside the previous response's end, and other connections must be served in between.
  response.once('socket', () =>
    setImmediate(() => {
      if (socket.destroyed) return;
      waitingInAll--;
      if (--queue.waiting === MAX_WAITING - 1) socket.resume();
      run();
    }),
  );
}

const PENDING_RESPONSE = privateApi({
  name: 'pending-response',
  reason: 'No public API leads from a connection to the response that is being sent on it.',
  fallback: 'A malformed request closes its connection with no answer, and hot objects are sent more slowly.',
  check() {
    const socket: HttpSocket = trialSocket();
    return trialResponse(socket) === socket._httpMessage;
  },
});

/** The response that has the connection now. Where that cannot be known, one counts as under way. */
export function pendingResponse(socket: HttpSocket): Pick<ServerResponse, 'headersSent'> | undefined {
  return PENDING_RESPONSE.available ? (socket._httpMessage ?? undefined) : { headersSent: true };
}

/** Calls `run` once each request that has arrived whole has been answered, unless the connection ends first. */
export function afterResponses(socket: Socket, run: () => void): void {
  const current = pendingResponse(socket);
  if (!(current instanceof ServerResponse && (current as ServerResponse).req.complete)) return run();
  current.once('close', () => socket.writable && afterResponses(socket, run));
}
