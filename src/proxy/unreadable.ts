import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { linger } from '../wire/closing.js';
import { reasonPhrase } from '../wire/heads/head.js';

const STATUSES: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };

/** For a request that Node's parser gave up on. Fastify's handler would write into a response that has begun. */
export function refuseUnreadable({ code = '' }: NodeJS.ErrnoException, socket: Socket): void {
  const { _httpMessage: pending } = socket as { _httpMessage?: ServerResponse | null };
  if (!socket.writable || pending?.headersSent) return void socket.destroy();
  const status = STATUSES[code] ?? 400;
  const line = `${status} ${reasonPhrase(status)}`;
  const headers = `connection: close\r\ncontent-type: text/plain; charset=utf-8\r\ncontent-length: ${line.length + 1}`;
  socket.write(`HTTP/1.1 ${line}\r\n${headers}\r\n\r\n${line}\n`);
  // The origin must hear at once that an upload broke, and a client that timed out has had its time.
  if (code.startsWith('HPE_') && !pending) linger(socket);
  else socket.destroy();
}
