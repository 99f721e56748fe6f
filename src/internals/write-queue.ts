import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { privateApi } from './private-api.js';
import { trialSocket } from './trial.js';

export const WRITE_QUEUE = privateApi({
  name: 'write-queue',
  reason: 'An HTTP/2 session writes below its socket, so no public count shows that the connection is full.',
  fallback: 'On HTTP/2 the padding goes in HTTP instead of TLS records.',
  check() {
    const socket = new TLSSocket(trialSocket());
    const queued = queuedBytes(socket);
    socket.destroy();
    return queued === 0;
  },
});

/** The bytes that the kernel has not taken yet. Undefined for a socket that is closed. */
export function queuedBytes(socket: Socket | undefined): number | undefined {
  return (socket as { _handle?: { writeQueueSize?: number } } | undefined)?._handle?.writeQueueSize;
}
