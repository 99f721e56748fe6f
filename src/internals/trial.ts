import { createServer, IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

/** A connection in memory, for the checks. `written` gives all that was written to it. */
export function trialSocket(): Socket & { written: () => string } {
  let text = '';
  const socket = new Duplex({
    read() {},
    write: (chunk: Buffer, _, done) => ((text += chunk.toString('latin1')), done()),
  });
  return Object.assign(socket as Socket, { written: () => text });
}

/** Whether Node gives a server's connection a parser with this method. */
export function parserHas(method: string): boolean {
  const socket: Socket & { parser?: Record<string, unknown> } = trialSocket();
  createServer().emit('connection', socket);
  const has = typeof socket.parser?.[method] === 'function';
  socket.destroy();
  return has;
}

/** A response to an HTTP/1.1 request on `socket`. */
export function trialResponse(socket: Socket, method = 'GET'): ServerResponse {
  const request = Object.assign(new IncomingMessage(socket), { method, httpVersionMajor: 1, httpVersionMinor: 1 });
  const response = new ServerResponse(request);
  response.assignSocket(socket);
  return response;
}
