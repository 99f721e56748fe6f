import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { sharePackets } from './packets.js';

/** Given while bytes still wait for the client. It calls back once they have left, or are lost. */
type Sending = ((onEnd: () => void) => void) | undefined;

const NO_BYTES = Buffer.alloc(0);

/** Writes a whole response of one piece, on a connection that has no other under way. */
export function replayOnSocket(socket: Socket, piece: Buffer, sendTimeoutMs: number): Sending {
  socket.write(piece);
  if (socket.writableLength === 0) return undefined;
  const stalled = setTimeout(() => socket.destroy(), sendTimeoutMs);
  return (onEnd) => socket.write(NO_BYTES, () => (clearTimeout(stalled), onEnd()));
}

/** Writes ready pieces, head and all, each once the one before has left. */
export function replay(response: ServerResponse, pieces: readonly Buffer[], sendTimeoutMs: number): Sending {
  const socket = response.socket!;
  // Node takes these to mean that the head has gone.
  const internal = response as ServerResponse & { _header: string; _headerSent: boolean };
  internal._header = ' ';
  internal._headerSent = true;
  if (pieces.length === 1) {
    response.end(pieces[0]);
    if (socket.writableLength === 0) return undefined;
  }

  const stalled = setTimeout(() => response.destroy(), sendTimeoutMs);
  response.on('close', () => clearTimeout(stalled));
  const sending: Sending = (onEnd) => response.on('close', onEnd);
  if (pieces.length === 1) return sending;
  const flush = sharePackets(socket);
  let next = 0;
  const writeNext = (error?: Error | null): void => {
    if (error || socket.destroyed) return;
    stalled.refresh();
    if (next < pieces.length - 1) return void socket.write(pieces[next++], writeNext);
    response.end(pieces[next]);
    flush();
  };
  writeNext();
  return sending;
}
