import type { ServerResponse } from 'node:http';
import { sharePackets } from './packets.js';

/**
 * Writes ready pieces, head and all, each once the one before has left. Says whether some are still waiting for the
 * client, in which case the response's `close` follows.
 */
export function replay(response: ServerResponse, pieces: readonly Buffer[], sendTimeoutMs: number): boolean {
  const socket = response.socket!;
  // Node takes these to mean that the head has gone.
  const internal = response as ServerResponse & { _header: string; _headerSent: boolean };
  internal._header = ' ';
  internal._headerSent = true;
  if (pieces.length === 1) {
    response.end(pieces[0]);
    if (socket.writableLength === 0) return false;
  }

  const stalled = setTimeout(() => response.destroy(), sendTimeoutMs);
  response.on('close', () => clearTimeout(stalled));
  if (pieces.length === 1) return true;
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
  return true;
}
