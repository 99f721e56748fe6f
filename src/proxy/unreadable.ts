import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { headText } from '../padder/head/text.js';
import { linger } from '../wire/closing.js';
import { reasonPhrase } from '../wire/heads/head.js';

const STATUSES: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };

/** For a request that Node's parser gave up on. Fastify's handler would write into a response that has begun. */
export function refuseUnreadable({ code = '' }: NodeJS.ErrnoException, socket: Socket): void {
  const { _httpMessage: pending } = socket as { _httpMessage?: ServerResponse | null };
  if (!socket.writable || pending?.headersSent) return void socket.destroy();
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
