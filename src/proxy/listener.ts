import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { METHODS, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Cache } from '../cache/cache.js';
import { afterResponses, inTurn } from '../internals/pipelining.js';
import type { Origin } from '../origin/origin.js';
import { nextBatch } from '../wire/batch.js';
import { closeInStages } from '../wire/closing.js';
import type { KeyPair } from './certificate.js';
import { forwarder } from './forward.js';
import { answerFromParser, readySender, type SendReady } from './hot-objects.js';
import type { Padder } from '../padder/padder.js';
import { refuseUnreadable } from './unreadable.js';
import { ProxiedRequest, routeUpgrades } from './upgrade.js';

type Tls = KeyPair & { readonly http2: boolean };

/** Longer than the 60 s after which load balancers drop an idle connection, so that they close first. */
const KEEP_ALIVE_MS = 72_000;
/** For a whole request with its upload. Node gives the head alone 60 s. */
const REQUEST_TIMEOUT_MS = 3_600_000;
const HTTP2_STREAMS = 128;
/** In megabytes: a piece in flight on every stream, and as much again. */
const HTTP2_SESSION_MEMORY = 48;
const FORWARDED_METHODS = METHODS.filter((method) => method !== 'CONNECT');

function transportOf(tls: Tls | undefined): object {
  if (!tls) return { http: { IncomingMessage: ProxiedRequest } };
  const { cert, key } = tls;
  if (!tls.http2) return { https: { cert, key, IncomingMessage: ProxiedRequest } };
  const limits = { maxSessionMemory: HTTP2_SESSION_MEMORY, settings: { maxConcurrentStreams: HTTP2_STREAMS } };
  // Only HTTP/1.1's servers turn Nagle's algorithm off by default, and small records would each wait for an ACK.
  return {
    http2: true,
    https: { cert, key, allowHTTP1: true, noDelay: true, Http1IncomingMessage: ProxiedRequest, ...limits },
  };
}

/** Routing a request costs more than sending a ready copy does, so that is tried first. */
function takeReadsInBatches(app: FastifyInstance, sendReady: SendReady | undefined): void {
  app.server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
    inTurn(request, response, () => {
      if (request.method !== 'GET') return app.routing(request, response);
      void nextBatch().then(() => {
        // A response whose client has left meanwhile would never hear of it.
        if (!request.socket.destroyed && !sendReady?.(request, response)) app.routing(request, response);
      });
    });
  });
}

/**
 * Node takes a client that has finished sending for one that has left. Where it has, a file's next write fails. An app
 * may be silent for hours, so there Node's rule stays.
 */
function answerHalfClosed({ server }: FastifyInstance): void {
  Object.assign(server, { httpAllowHalfOpen: true });
  server.on('secureConnection', (socket: TLSSocket) => (socket.allowHalfOpen = socket.alpnProtocol !== 'h2'));
}

/** Node hands over an upgrade at once, even one that was pipelined behind a response. */
function routeUpgradesInTurn(app: FastifyInstance): void {
  routeUpgrades(app);
  const [route] = app.server.listeners('upgrade');
  app.server.removeAllListeners('upgrade').on('upgrade', (request: IncomingMessage, socket: Socket, early: Buffer) => {
    socket.on('error', () => socket.destroy());
    afterResponses(socket, () => void route(request, socket, early));
  });
}

/** The server on the clients' port. */
export function buildListener(
  origin: Origin,
  cache: Cache | undefined,
  padder: Padder,
  tls: Tls | undefined,
): FastifyInstance {
  const options: FastifyServerOptions = {
    // The origin decides what a path means, so the router sees none and rejects none.
    rewriteUrl: () => '/',
    return503OnClosing: false,
    exposeHeadRoutes: false,
    clientErrorHandler: refuseUnreadable,
    ...transportOf(tls),
  };
  const app = Fastify(options);
  const { server } = app;
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  server.requestTimeout = REQUEST_TIMEOUT_MS;
  closeInStages(server);
  // Declared bodiless, Fastify neither parses nor judges a body, and it reaches the origin untouched.
  for (const method of FORWARDED_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });

  app.route({ method: FORWARDED_METHODS, url: '/', handler: forwarder(origin, cache, padder) });
  if (origin.isApp) routeUpgradesInTurn(app);
  else answerHalfClosed(app);
  const sendReady = cache && readySender(cache, padder);
  takeReadsInBatches(app, sendReady);
  if (sendReady) answerFromParser(server, sendReady);
  return app;
}
