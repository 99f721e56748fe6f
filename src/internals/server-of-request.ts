import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { privateApi } from './private-api.js';

const SOCKET_SERVER = privateApi({
  name: 'server-of-socket',
  reason: 'Middleware is given a request, and must ask the same server for the images of a page.',
  fallback: 'The middleware pads pages without putting their images into them.',
  // Only a real connection has it.
  check: () => true,
});

/** The server that took this request. */
export function serverOf({ socket }: IncomingMessage): EventEmitter | undefined {
  const { server } = socket as { server?: EventEmitter };
  if (!server && socket.localPort !== undefined) SOCKET_SERVER.lose();
  return SOCKET_SERVER.available ? server : undefined;
}
