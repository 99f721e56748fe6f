import { createServer, type Server } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { privateApi } from './private-api.js';

const HALF_OPEN = privateApi({
  name: 'half-open',
  reason: 'Node treats a half-close as a disconnect, and only `httpAllowHalfOpen` changes that.',
  fallback: 'A client that closes its own side of the connection may get only part of its response.',
  check: () => 'httpAllowHalfOpen' in createServer(),
});

/** Has `server` finish its responses to an HTTP/1.1 client that has closed its own side of the connection. */
export function answerHalfClosed(server: Server): void {
  if (!HALF_OPEN.available) return;
  Object.assign(server, { httpAllowHalfOpen: true });
  server.on('secureConnection', (socket: TLSSocket) => (socket.allowHalfOpen = socket.alpnProtocol !== 'h2'));
}
