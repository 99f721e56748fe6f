import type { Socket } from 'node:net';
import { linger } from '../internals/lingering-close.js';
import { afterResponses, pendingResponse } from '../internals/pipelining.js';
import type { Log } from '../padder/tally.js';
import { BodyQueue } from '../wire/body-queue.js';
import { headText } from '../wire/heads/text.js';
import { statusResponse } from '../wire/status.js';

const STATUSES: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };

/** A pipelined request may time out while we read nothing, or follow one that closes the connection. */
const BLAMELESS = new Set(['ERR_HTTP_REQUEST_TIMEOUT', 'HPE_CLOSED_CONNECTION']);
/** A client sent HTTP/2's preface to a plain port, or offered a TLS port no protocol that it speaks. */
const NEEDS_HTTP2 = new Set(['HPE_PAUSED_H2_UPGRADE', 'ERR_SSL_NO_APPLICATION_PROTOCOL']);
const NO_HTTP2 =
  'A client that does not offer HTTP/1.1 was turned away. HTTP/2 needs TLS and --http2. If it was a gRPC client, ' +
  'that will not help: gRPC does not work through sizeveil. Send gRPC to the origin directly, or use gRPC-Web.';
/** The parser repeats its error for each further read. */
const refused = new WeakSet<Socket>();

function refuse(code: string, socket: Socket): void {
  const pending = pendingResponse(socket);
  if (pending?.headersSent) return void socket.destroy();
  const body = new BodyQueue();
  const { status, headers } = statusResponse(STATUSES[code] ?? 400, body, { connection: 'close' });
  socket.write(headText(status, headers) + body.take(Infinity).toString());
  // No lingering close for a broken upload, which the origin must learn of at once, or after a timeout.
  if (code.startsWith('HPE_') && !pending) linger(socket);
  else socket.destroy();
}

/** For a request that Node's parser gave up on. The requests before it get their answers first. */
export function unreadableHandler(log: Log): (error: NodeJS.ErrnoException, socket: Socket) => void {
  let warned = false;
  return ({ code = '' }, socket) => {
    if (!warned && (warned = NEEDS_HTTP2.has(code))) log.warn(NO_HTTP2);
    const isParsers = code.startsWith('HPE_') || code in STATUSES;
    if (!socket.writable || !isParsers) return void socket.destroy();
    if (refused.has(socket)) return;
    // A live stream may never end, so a client that sends garbage in the middle of one is not waited for.
    if (!BLAMELESS.has(code) && pendingResponse(socket)?.headersSent) return void socket.destroy();
    refused.add(socket);
    afterResponses(socket, () => refuse(code, socket));
  };
}
