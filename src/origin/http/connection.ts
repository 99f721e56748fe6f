import { subscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { buildConnector } from 'undici';
import { InterimHeads } from './interim.js';

const MAX_CONNECT_MS = 10_000;
const CLOSED_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

const onRequest = new WeakMap<Socket, () => void>();
const staleErrors = new WeakSet<Error>();

subscribe('undici:client:sendHeaders', (message) => onRequest.get((message as { socket: Socket }).socket)?.());

const isClosing = (error: NodeJS.ErrnoException): boolean => CLOSED_CODES.has(error.code ?? '');

/** Whether a request failed because its connection, which had served before, closed with no byte of an answer. */
export const wasStale = (error: Error): boolean => staleErrors.has(error);

function watchAnswers(socket: Socket): void {
  const interim = new InterimHeads();
  let requests = 0;
  let answered = false;
  onRequest.set(socket, () => {
    requests++;
    answered = false;
    interim.expect();
  });
  const push = socket.push.bind(socket);
  socket.push = (chunk: Buffer | null) => {
    if (chunk) {
      answered = true;
      interim.mend(chunk);
    }
    return push(chunk);
  };
  socket.on('error', (error) => {
    if (requests > 1 && !answered && isClosing(error)) staleErrors.add(error);
  });
}

/**
 * An origin that refuses an upload answers and closes. Node would drop the socket at the next write, with the answer
 * unread. Such a write is left pending instead, and the reading side ends the socket once it has had everything.
 */
function readPastFailedWrites(socket: Socket): void {
  type Done = (error?: Error | null) => void;
  const unlessClosed =
    (done: Done): Done =>
    (error) => {
      if (!error || !isClosing(error)) done(error);
    };
  const [write, writev] = [socket._write.bind(socket), socket._writev?.bind(socket)];
  socket._write = (chunk, encoding, done) => write(chunk, encoding, unlessClosed(done));
  if (writev) socket._writev = (chunks, done) => writev(chunks, unlessClosed(done));
}

/** Connects undici to an origin, and bears with what servers do and undici does not allow for. */
export function originConnector(timeoutMs: number, ca?: string): buildConnector.connector {
  const connect = buildConnector({ rejectUnauthorized: true, ca, timeout: Math.min(timeoutMs, MAX_CONNECT_MS) });
  return (options, done) =>
    // undici would hold the certificate to the name in Host, which may be the client's.
    connect({ ...options, servername: undefined }, (...result) => {
      if (result[1]) for (const mend of [watchAnswers, readPastFailedWrites]) mend(result[1]);
      done(...result);
    });
}
