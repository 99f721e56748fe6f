import type { ServerResponse } from 'node:http';
import { privateApi } from './private-api.js';
import { trialResponse, trialSocket } from './trial.js';

export const OWN_HEAD = privateApi({
  name: 'own-head',
  reason: 'Node sends a head whole, in the first write, and drops every write of an answer to HEAD.',
  fallback: 'On HTTP/1.1 the padding goes in HTTP instead of TLS records, and hot objects are sent more slowly.',
  check() {
    const socket = trialSocket();
    const response = trialResponse(socket, 'HEAD');
    skipHead(response);
    response.end('ours');
    return socket.written() === 'ours';
  },
});

/** From here on Node sends exactly the bytes that are written to the response, so they must start with a head. */
export function skipHead(response: ServerResponse): void {
  const internal = response as ServerResponse & { _header: string | null; _headerSent: boolean; _hasBody: boolean };
  internal._header ??= ' ';
  internal._headerSent = true;
  internal._hasBody = true;
}

export const OWN_CHUNKS = privateApi({
  name: 'own-chunks',
  reason: 'Node cannot write chunk extensions.',
  fallback: 'Clients that take neither gzip nor TLS padding get only the padding that fits in a header.',
  check() {
    const socket = trialSocket();
    const response = trialResponse(socket).writeHead(200, { 'transfer-encoding': 'chunked' });
    skipChunking(response);
    response.end('ours');
    return socket.written().endsWith('\r\n\r\nours');
  },
});

/** Whether Node will keep the connection after this response. Without these fields, it is closed. */
export const keepsAlive = (response: ServerResponse & { maxRequestsOnConnectionReached?: boolean }): boolean =>
  response.shouldKeepAlive && !response.maxRequestsOnConnectionReached;

/** Call after `writeHead`. The body must then bring its own chunk framing. */
export function skipChunking(response: ServerResponse): void {
  response.chunkedEncoding = false;
}
