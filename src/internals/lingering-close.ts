import { Socket, type Server } from 'node:net';
import { privateApi } from './private-api.js';

/** nginx's limits for the same wait. */
const MAX_SILENCE_MS = 5_000;
const MAX_LINGER_MS = 30_000;

const LINGERING_CLOSE = privateApi({
  name: 'lingering-close',
  reason: 'Node closes a connection at once after its last response, and its parser stops the socket from reading.',
  fallback: 'A client that is still uploading when its connection closes may not get its answer.',
  check: () => typeof Socket.prototype._read === 'function' && typeof Socket.prototype.destroySoon === 'function',
});

/**
 * Ends our side, and drops what the client still sends until it ends its own (RFC 9112, section 9.6). A socket that is
 * closed with bytes unread sends a reset, which costs the client the answer that it has not read yet.
 */
export function linger(socket: Socket): void {
  if (socket.destroyed) return;
  if (!LINGERING_CLOSE.available) return void socket.end(() => socket.destroy());
  const destroy = (): void => void socket.destroy();
  const silence = setTimeout(destroy, MAX_SILENCE_MS);
  const deadline = setTimeout(destroy, MAX_LINGER_MS);
  socket.once('close', () => [silence, deadline].forEach(clearTimeout));
  // A listener of our own takes the socket from Node's parser, so no further request is read.
  socket.removeAllListeners('data').on('data', () => silence.refresh());
  // The parser stops the handle without telling the stream, so resuming alone would not start it again.
  socket.resume()._read(0);
  socket.end();
}

function lingerAfterLastResponse(this: Socket): void {
  linger(this);
}

/** Node ends a connection by `destroySoon`, once its last response has left. */
export function closeInStages(server: Server): void {
  if (!LINGERING_CLOSE.available) return;
  for (const event of ['connection', 'secureConnection'])
    server.on(event, (socket: Socket) => (socket.destroySoon = lingerAfterLastResponse));
}
