import { subscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { InterimHeads } from './interim-heads.js';

/** undici writes these names itself, in lower case, and some origins match them by case. */
const UNDICI_NAMES = /\r\n(host|connection|upgrade|content-length|transfer-encoding)(?=: )/g;
const USUAL_NAMES: Record<string, string> = {
  host: '\r\nHost',
  connection: '\r\nConnection',
  upgrade: '\r\nUpgrade',
  'content-length': '\r\nContent-Length',
  'transfer-encoding': '\r\nTransfer-Encoding',
};
const CLOSED_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

const onRequest = new WeakMap<Socket, () => void>();
const staleErrors = new WeakSet<Error>();

subscribe('undici:client:sendHeaders', (message) => onRequest.get((message as { socket: Socket }).socket)?.());

const isClosing = (error: NodeJS.ErrnoException): boolean => CLOSED_CODES.has(error.code ?? '');

/** Whether a request failed because its connection, which had served before, closed with no byte of an answer. */
export const wasStale = (error: Error): boolean => staleErrors.has(error);

function watchExchanges(socket: Socket): void {
  const interim = new InterimHeads();
  let requests = 0;
  let answered = false;
  let headIsNext = false;
  onRequest.set(socket, () => {
    requests++;
    answered = false;
    headIsNext = true;
    interim.expect();
  });
  const write = socket.write.bind(socket) as (...args: unknown[]) => boolean;
  socket.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    const isHead = headIsNext && typeof chunk === 'string';
    headIsNext = false;
    return write(isHead ? chunk.replace(UNDICI_NAMES, (_, name: string) => USUAL_NAMES[name]) : chunk, ...rest);
  };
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

/** Makes a new connection of undici's allow for what real servers do. */
export function adaptOriginSocket(socket: Socket): void {
  watchExchanges(socket);
  readPastFailedWrites(socket);
}
