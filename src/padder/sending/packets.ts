import type { Socket } from 'node:net';

/**
 * Lets the writes of one response share TCP packets, by Nagle's algorithm: a packet costs more than a record does. The
 * result sends what is still held, and must follow the last write, which would otherwise wait for an ACK.
 */
export function sharePackets(socket: Socket): () => void {
  socket.setNoDelay(false);
  return () => void socket.setNoDelay(true);
}
