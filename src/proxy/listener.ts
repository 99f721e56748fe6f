import Fastify, { type FastifyInstance, type FastifyReply, type FastifyServerOptions } from 'fastify';
import { METHODS, type IncomingMessage, type ServerResponse } from 'node:http';
import type { SecureContext } from 'node:tls';
import { answerHalfClosed } from '../internals/half-close.js';
import { inTurn } from '../internals/pipelining.js';
import { ProxiedRequest } from '../internals/upgrade-request.js';
import type { Log } from '../padder/tally.js';
import { nextBatch } from '../wire/batch.js';
import { closeInStages } from '../internals/lingering-close.js';
import { serveHotObjects } from './hot-objects.js';
import type { SiteRouter } from './sites/router.js';
import { unreadableHandler } from './unreadable.js';
import { routeUpgrades } from './upgrade.js';

export type Transport = 'plain' | 'tls' | 'tls-with-http2';

/** Longer than the 60 s after which load balancers drop an idle connection, so that they close first. */
const KEEP_ALIVE_MS = 72_000;
/** For a whole request with its upload. Node gives the head alone 60 s. */
const REQUEST_TIMEOUT_MS = 3_600_000;
const HTTP2_STREAMS = 128;
/** In megabytes: a piece in flight on every stream, and as much again. */
const HTTP2_SESSION_MEMORY = 48;
const FORWARDED_METHODS = METHODS.filter((method) => method !== 'CONNECT');

function optionsFor(transport: Transport, router: SiteRouter): object {
  if (transport === 'plain') return { http: { IncomingMessage: ProxiedRequest } };
  const choose = (name: string, use: (error: null, context?: SecureContext) => void): void =>
    use(null, router.secureContextFor(name));
  const tls = { ...router.fallbackPair, SNICallback: router.sites.length > 1 ? choose : undefined };
  if (transport === 'tls') return { https: { ...tls, IncomingMessage: ProxiedRequest } };
  const limits = { maxSessionMemory: HTTP2_SESSION_MEMORY, settings: { maxConcurrentStreams: HTTP2_STREAMS } };
  // Only HTTP/1.1's servers turn Nagle's algorithm off by default, and small records would each wait for an ACK.
  return {
    http2: true,
    https: { ...tls, allowHTTP1: true, noDelay: true, Http1IncomingMessage: ProxiedRequest, ...limits },
  };
}

/** Routing a request costs more than sending a prepared response does, so that is tried first. */
function takeRequests(app: FastifyInstance, router: SiteRouter): void {
  app.server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
    inTurn(request, response, () => {
      (router.siteOf(request.headers, request.socket) ?? router.siteOfConnection(request.socket)).countAtClose(
        response,
      );
      if (request.method !== 'GET') return app.routing(request, response);
      void nextBatch().then(() => {
        // If the client has left meanwhile, the response has missed its close event.
        if (!request.socket.destroyed && !sendPrepared?.(request, response)) app.routing(request, response);
      });
    });
  });
  const sendPrepared = router.sites.some(({ cache }) => cache)
    ? serveHotObjects(
        app.server,
        (headers, socket) => router.siteOf(headers, socket),
        (site, status) => site.served.count(status, 0),
      )
    : undefined;
}

/**
 * For a file, the next write shows whether a client that half-closed has left. An app may write nothing for hours, so
 * for its sites a half-close counts as a disconnect.
 */
function endAtHalfClose({ request: { raw: request }, raw: response }: FastifyReply): void {
  if (request.httpVersionMajor !== 1 || (request as ProxiedRequest).upgrade) return;
  const { socket } = request;
  const end = (): void => void socket.end();
  socket.once('end', end);
  response.once('close', () => socket.off('end', end));
}

/** The server on the clients' port. */
export function buildListener(router: SiteRouter, transport: Transport, log: Log): FastifyInstance {
  const options: FastifyServerOptions = {
    // The origin decides what a path means, so the router sees none and rejects none.
    rewriteUrl: () => '/',
    return503OnClosing: false,
    exposeHeadRoutes: false,
    clientErrorHandler: unreadableHandler(log),
    ...optionsFor(transport, router),
  };
  const app = Fastify(options);
  const { server } = app;
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  server.requestTimeout = REQUEST_TIMEOUT_MS;
  closeInStages(server);
  const servesFiles = router.sites.some(({ origin }) => !origin.isApp);
  if (servesFiles) answerHalfClosed(server);
  if (router.sites.some(({ origin }) => origin.isApp)) routeUpgrades(app);
  takeRequests(app, router);

  // Declared bodiless, Fastify neither parses nor judges a body, and it reaches the origin untouched.
  for (const method of FORWARDED_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  app.route({
    method: FORWARDED_METHODS,
    url: '/',
    handler(request, reply) {
      const site = router.siteOf(request.raw.headers, request.socket);
      if (!site) return router.siteOfConnection(request.socket).refuseHost(reply);
      if (servesFiles && site.origin.isApp) endAtHalfClose(reply);
      site.forward(request, reply);
    },
  });
  return app;
}
