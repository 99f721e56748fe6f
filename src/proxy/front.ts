import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { METHODS } from 'node:http';
import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import type { Origin } from '../origin/origin.js';
import { forwarder } from './forward.js';
import type { Padder } from '../padder/padder.js';
import { ProxiedRequest, routeUpgrades } from './upgrade.js';

export interface Tls {
  readonly cert: Buffer;
  readonly key: Buffer;
  readonly http2: boolean;
}

/** The port that clients use. */
export interface Front {
  readonly app: FastifyInstance;
  /** Stops listening, lets open requests finish, and cuts those that outlast the timeout. */
  drain(timeoutMs: number): Promise<void>;
}

/** Longer than the 60 s after which load balancers drop an idle connection, so that they close first. */
const KEEP_ALIVE_MS = 72_000;
/** For a whole request with its upload. Node gives the head alone 60 s. */
const REQUEST_TIMEOUT_MS = 3_600_000;
const HTTP2_STREAMS = 128;
/** In megabytes: a piece in flight on every stream, and as much again. */
const HTTP2_SESSION_MEMORY = 48;
const IDLE_SWEEP_MS = 50;
const FORWARDED_METHODS = METHODS.filter((method) => method !== 'CONNECT');

function transportOf(tls: Tls | undefined): object {
  if (!tls) return { http: { IncomingMessage: ProxiedRequest } };
  const { cert, key } = tls;
  if (!tls.http2) return { https: { cert, key, IncomingMessage: ProxiedRequest } };
  const limits = { maxSessionMemory: HTTP2_SESSION_MEMORY, settings: { maxConcurrentStreams: HTTP2_STREAMS } };
  return { http2: true, https: { cert, key, allowHTTP1: true, Http1IncomingMessage: ProxiedRequest, ...limits } };
}

export function buildFront(origin: Origin, padder: Padder, tls: Tls | undefined): Front {
  const options: FastifyServerOptions = {
    // The origin decides what a path means, so the router sees none and rejects none.
    rewriteUrl: () => '/',
    return503OnClosing: false,
    exposeHeadRoutes: false,
    ...transportOf(tls),
  };
  const app = Fastify(options);
  const { server } = app;
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  server.requestTimeout = REQUEST_TIMEOUT_MS;
  // Declared bodiless, Fastify neither parses nor judges a body, and it reaches the origin untouched.
  for (const method of FORWARDED_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });

  app.route({ method: FORWARDED_METHODS, url: '/', handler: forwarder(origin, padder) });
  if (origin.upgrades) routeUpgrades(app);

  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });

  const sessions = new Set<Http2Session>();
  server.on('session', (session: Http2Session) => {
    sessions.add(session);
    session.once('close', () => sessions.delete(session));
  });

  async function drain(timeoutMs: number): Promise<void> {
    padder.stopKeepingConnections();
    // Node takes a connection for idle once its last piece is queued, and would cut that piece off.
    const closeIdle = server.closeIdleConnections.bind(server);
    server.closeIdleConnections = () => {
      for (const session of sessions) session.close();
      if (padder.openResponses === 0) closeIdle();
    };
    // A response that began before the signal has promised to keep its connection.
    const sweep = setInterval(() => server.closeIdleConnections(), IDLE_SWEEP_MS);
    const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), timeoutMs);
    await app.close();
    clearInterval(sweep);
    clearTimeout(deadline);
  }

  return { app, drain };
}
