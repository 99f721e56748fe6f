import type { FastifyInstance } from 'fastify';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline, type Duplex } from 'node:stream';
import type { Headers } from '../http/headers.js';
import { afterResponses } from '../internals/pipelining.js';
import { releaseSocket, responseOnSocket } from '../internals/upgrade-request.js';
import { headText } from '../wire/heads/text.js';

/** A tunnel may be idle for as long as it likes, so only probes find a peer that has vanished. */
const PROBE_AFTER_MS = 60_000;

/** Sends upgrades through the usual route, so that a refusal is padded like any other response. */
export function routeUpgrades(app: FastifyInstance): void {
  app.server.on('upgrade', (request: IncomingMessage, socket: Socket, early: Buffer) => {
    socket.on('error', () => socket.destroy());
    // Node hands over an upgrade at once, even one that was pipelined behind a response.
    afterResponses(socket, () => {
      socket.unshift(early);
      const response = responseOnSocket(request, socket);
      if (!response) return void socket.destroy();
      response.once('finish', () => socket.destroySoon());
      app.routing(request, response);
    });
  });
}

export function openTunnel(response: ServerResponse, headers: Headers, origin: Duplex): void {
  const client = response.socket;
  if (!client || client.destroyed) return void origin.destroy();
  releaseSocket(response, client);
  client.setKeepAlive(true, PROBE_AFTER_MS);
  client.write(headText(101, headers), 'latin1');
  const closeBoth = (error: Error | null): void => {
    if (error) for (const side of [client, origin]) side.destroy();
  };
  pipeline(client, origin, closeBoth);
  pipeline(origin, client, closeBoth);
}
