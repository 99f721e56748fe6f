import type { FastifyInstance } from 'fastify';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline, type Duplex } from 'node:stream';
import type { Headers } from '../http/headers.js';
import { releaseSocket, responseOnSocket } from '../internals/upgrade-request.js';

/** A tunnel may be idle for as long as it likes, so only probes find a peer that has vanished. */
const PROBE_AFTER_MS = 60_000;

/** Sends upgrades through the usual route, so that a refusal is padded like any other response. */
export function routeUpgrades(app: FastifyInstance): void {
  app.server.on('upgrade', (request: IncomingMessage, socket: Socket, early: Buffer) => {
    socket.on('error', () => socket.destroy());
    socket.unshift(early);
    const response = responseOnSocket(request, socket);
    if (!response) return void socket.destroy();
    response.once('finish', () => socket.destroySoon());
    app.routing(request, response);
  });
}

export function openTunnel(response: ServerResponse, headers: Headers, origin: Duplex): void {
  const client = response.socket;
  if (!client || client.destroyed) return void origin.destroy();
  releaseSocket(response, client);
  client.setKeepAlive(true, PROBE_AFTER_MS);
  const lines = Object.entries(headers).flatMap(([name, value]) =>
    [value].flat().map((line) => `${name}: ${line}\r\n`),
  );
  client.write(`HTTP/1.1 101 Switching Protocols\r\n${lines.join('')}\r\n`, 'latin1');
  const closeBoth = (error: Error | null): void => {
    if (error) for (const side of [client, origin]) side.destroy();
  };
  pipeline(client, origin, closeBoth);
  pipeline(origin, client, closeBoth);
}
