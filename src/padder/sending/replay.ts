import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { nextBatch } from '../../wire/batch.js';
import { sharePackets } from './packets.js';

/** Writes a whole response of one piece, on a connection that has no other under way. It leaves with the next batch. */
export function replayOnSocket(socket: Socket, piece: Buffer, sendTimeoutMs: number, onEnd: () => void): void {
  let ended = false;
  let stalled: NodeJS.Timeout | undefined;
  // Written now, it keeps its place before the answer to a pipelined request.
  socket.cork();
  socket.write(piece, () => {
    ended = true;
    clearTimeout(stalled);
    onEnd();
  });
  void nextBatch().then(() => {
    socket.uncork();
    if (!ended && socket.writableLength > 0) stalled = setTimeout(() => socket.destroy(), sendTimeoutMs);
  });
}

/** Writes ready pieces, head and all, each once the one before has left. `onEnd` follows once they have left, or are lost. */
export function replay(
  response: ServerResponse,
  pieces: readonly Buffer[],
  sendTimeoutMs: number,
  onEnd?: () => void,
): void {
  const socket = response.socket!;
  // Node takes these to mean that the head has gone.
  const internal = response as ServerResponse & { _header: string; _headerSent: boolean };
  internal._header = ' ';
  internal._headerSent = true;
  if (pieces.length === 1) {
    response.end(pieces[0]);
    if (socket.writableLength === 0) return onEnd?.();
  }

  const stalled = setTimeout(() => response.destroy(), sendTimeoutMs);
  response.on('close', () => (clearTimeout(stalled), onEnd?.()));
  if (pieces.length === 1) return;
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
}
