// These send a response whose bytes are all at hand, without the promises that `transmit` needs to wait for a body.
import type { ServerResponse } from 'node:http';
import type { OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { skipHead } from '../../internals/own-framing.js';
import { nextBatch } from '../../wire/batch.js';
import { cutStream } from './sink.js';

/** Corks the socket, so that the slices leave in one write. The last is left for the caller to write. */
function startPiece(socket: Socket, piece: Buffer[]): Buffer {
  socket.cork();
  for (let index = 0; index < piece.length - 1; index++) socket.write(piece[index]);
  return piece[piece.length - 1];
}

/** Writes one piece with its head, on a connection that has no response under way. */
export function writeToSocket(socket: Socket, piece: Buffer[], sendTimeoutMs: number, onEnd: () => void): void {
  let ended = false;
  let stalled: NodeJS.Timeout | undefined;
  // Written now, it keeps its place before the answer to a pipelined request.
  socket.write(startPiece(socket, piece), () => {
    ended = true;
    clearTimeout(stalled);
    onEnd();
  });
  // TLS reports a write in the turn after it. Written with the batch, it would still be open when the next request came.
  const batched = !('encrypted' in socket);
  if (!batched) socket.uncork();
  void nextBatch().then(() => {
    if (batched) socket.uncork();
    if (!ended && socket.writableLength > 0) stalled = setTimeout(() => socket.destroy(), sendTimeoutMs);
  });
}

/** Writes pieces that start with the head, each once the one before has left. */
export function writeToResponse(
  response: ServerResponse,
  pieces: Buffer[][],
  sendTimeoutMs: number,
  onEnd: () => void,
): void {
  const socket = response.socket!;
  const stalled = setTimeout(() => response.destroy(), sendTimeoutMs);
  response.on('close', () => (clearTimeout(stalled), onEnd()));
  skipHead(response);
  // A packet costs more than a record does, so the writes share packets until the last.
  const sharesPackets = pieces.length > 1;
  if (sharesPackets) socket.setNoDelay(false);
  let written = 0;
  const writeNext = (error?: Error | null): void => {
    if (error || socket.destroyed) return;
    stalled.refresh();
    const slice = startPiece(socket, pieces[written++]);
    if (written < pieces.length) socket.write(slice, writeNext);
    else response.end(slice);
    socket.uncork();
    if (sharesPackets && written === pieces.length) socket.setNoDelay(true);
  };
  writeNext();
}

export function writeToStream(
  stream: ServerHttp2Stream,
  head: OutgoingHttpHeaders,
  piece: Buffer,
  sendTimeoutMs: number,
  onEnd: () => void,
): void {
  const stalled = setTimeout(cutStream, sendTimeoutMs, stream);
  stream.on('close', () => (clearTimeout(stalled), onEnd()));
  try {
    stream.respond(head);
    if (!stream.writableEnded) stream.end(piece);
  } catch {
    cutStream(stream);
  }
}
