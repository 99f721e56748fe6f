import type { Socket } from 'node:net';
import { pendingResponse } from '../internals/pending-response.js';
import { afterResponses } from '../internals/pipelining.js';
import { headText } from '../wire/heads/text.js';
import { linger } from '../internals/lingering-close.js';
import { reasonPhrase } from '../wire/heads/head.js';

const STATUSES: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };

/** A pipelined request may time out while we read nothing, or follow one that closes the connection. */
const BLAMELESS = new Set(['ERR_HTTP_REQUEST_TIMEOUT', 'HPE_CLOSED_CONNECTION']);
/** The parser repeats its error for each further read. */
const refused = new WeakSet<Socket>();

function refuse(code: string, socket: Socket): void {
  const pending = pendingResponse(socket);
  if (pending?.headersSent) return void socket.destroy();
  const status = STATUSES[code] ?? 400;
  const body = `${status} ${reasonPhrase(status)}\n`;
  const headers = {
    connection: 'close',
    'content-type': 'text/plain; charset=utf-8',
    'content-length': `${body.length}`,
  };
  socket.write(headText(status, headers) + body);
  // The origin must hear at once that an upload broke, and a client that timed out has had its time.
  if (code.startsWith('HPE_') && !pending) linger(socket);
  else socket.destroy();
}

/** For a request that Node's parser gave up on. The requests before it get their answers first. */
export function refuseUnreadable({ code = '' }: NodeJS.ErrnoException, socket: Socket): void {
  const isParsers = code.startsWith('HPE_') || code in STATUSES;
  if (!socket.writable || !isParsers) return void socket.destroy();
  if (refused.has(socket)) return;
  // A live stream may never end, so a client that sends garbage in the middle of one is not waited for.
  if (!BLAMELESS.has(code) && pendingResponse(socket)?.headersSent) return void socket.destroy();
  refused.add(socket);
  afterResponses(socket, () => refuse(code, socket));
}
