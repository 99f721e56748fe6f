import { subscribe } from 'node:diagnostics_channel';
import { Socket } from 'node:net';
import { InterimHeads } from './interim-heads.js';
import { privateApi } from './private-api.js';

const SOCKET_METHODS = privateApi({
  name: 'origin-socket',
  reason: 'undici has no option for an unasked 100 Continue, an early answer to an upload, or the case of its headers.',
  fallback:
    'An origin that sends 100 Continue unasked, or closes during an upload, may give 502, and Host and Upgrade are sent in lower case.',
  check: () => typeof Socket.prototype._write === 'function' && typeof Socket.prototype._writev === 'function',
});

/** undici writes these names itself, in lower case, and some origins match them by case. */
const SPELLINGS = ['Host', 'Connection', 'Upgrade', 'Content-Length', 'Transfer-Encoding'].map((name) => [
  `\r\n${name.toLowerCase()}: `,
  `\r\n${name}: `,
]);
const capitalised = (head: string): string => SPELLINGS.reduce((text, [from, to]) => text.replace(from, to), head);
const CLOSED_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/** Each is called just before undici writes a request's head. */
const onRequest = new WeakMap<Socket, () => void>();
const staleErrors = new WeakSet<Error>();

subscribe('undici:client:sendHeaders', (message) => onRequest.get((message as { socket: Socket }).socket)?.());

const isClosing = (error: NodeJS.ErrnoException): boolean => CLOSED_CODES.has(error.code ?? '');

/** Whether a request failed because its connection, which had served before, closed with no byte of an answer. */
export const wasStale = (error: Error): boolean => staleErrors.has(error);

/** Corrects the heads that pass in both directions. Call the result before each request. */
function correctHeads(socket: Socket): () => void {
  const interim = new InterimHeads();
  let headIsNext = false;
  const write = socket.write.bind(socket) as (...args: unknown[]) => boolean;
  socket.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    const isHead = headIsNext && typeof chunk === 'string';
    headIsNext = false;
    return write(isHead ? capitalised(chunk) : chunk, ...rest);
  };
  const push = socket.push.bind(socket);
  socket.push = (chunk: Buffer | null) => {
    if (chunk) interim.mend(chunk);
    return push(chunk);
  };
  return () => {
    headIsNext = true;
    interim.expect();
  };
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
  const expectHeads = SOCKET_METHODS.available ? correctHeads(socket) : undefined;
  if (expectHeads) readPastFailedWrites(socket);
  let [requests, readBefore] = [0, 0];
  onRequest.set(socket, () => {
    requests++;
    readBefore = socket.bytesRead;
    expectHeads?.();
  });
  socket.on('error', (error) => {
    if (requests > 1 && socket.bytesRead === readBefore && isClosing(error)) staleErrors.add(error);
  });
}
