import httpProxy from '@fastify/http-proxy';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { connect } from 'node:net';
import type { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import {
  headersForOrigin,
  leavesPrefix,
  namesOf,
  upstreamOf,
  type Upstream,
} from '../../http/names/request-headers.js';
import { headersForClient } from '../../http/names/response-headers.js';
import { badOption } from '../../embedded/options.js';
import { startsLogin } from '../../origin/http/logins.js';
import { OriginTimeout, statusResponse } from '../../wire/status.js';
import type { HttpSpec } from '../../origin/spec.js';
import { parseTarget } from '../../http/target.js';
import { closeInStages } from '../../internals/lingering-close.js';
import { mediaTypeOf, type Headers } from '../../http/headers.js';
import { BodyQueue } from '../../wire/body-queue.js';
import type { ProxyOptions } from '../options.js';
import { BodyStream } from './body-stream.js';
import { ROUTE, Transport, type Route } from './transport.js';

type Handler = NonNullable<ProxyOptions['handler']>;
type Hooks = Parameters<Handler>[3];

export interface UpstreamSettings extends Pick<Upstream, 'preserveHost' | 'behindFront'> {
  /** With the prefix that requests are rewritten to. */
  readonly spec: HttpSpec;
  readonly timeoutMs: number;
  readonly onFailure: (error: unknown) => void;
}

/** The library refuses a path that starts with `//`, as if it named a host. `/.//` means the same, and is accepted. */
const HERE = '/.';
const LOGIN_REFUSED =
  'an NTLM or Negotiate login was refused, since the transport given in the option proxy would share its connection ' +
  'with other readers. Leave out proxy.http, proxy.http2 and proxy.globalAgent, and give proxy.undici only settings';
const ORIGIN_ERROR = /^(?:UND_ERR_|HPE_|ECONNRESET$)/;

/** Says nothing but the status: the library's own errors show the origin's address. */
function sendStatus(reply: FastifyReply, status: number): void {
  for (const name of ['content-encoding', 'content-length', 'etag']) reply.removeHeader(name);
  const body = new BodyQueue();
  const { headers } = statusResponse(status, body, { 'cache-control': 'no-store' });
  void reply.code(status).headers(headers).send(body.take(Infinity));
}

function sendAnswer(request: FastifyRequest, reply: FastifyReply, { stream }: { stream: Readable }): void {
  // Fastify would treat an empty stream as an empty object, and undici reports a 304 with a Content-Length as cut off.
  if (request.method === 'HEAD' || reply.statusCode === 304)
    return void reply.send(void stream.on('error', () => {}).resume());
  // Fastify holds a head back until the first chunk.
  if (mediaTypeOf(reply.getHeader('content-type') as string) === 'text/event-stream')
    stream.once('resume', () => reply.raw.flushHeaders());
  // A buffer costs far less than a stream. Fastify would add a type and a length to one that had none.
  const queue = stream instanceof BodyStream && stream.queue.ended && !stream.queue.failure && stream.queue;
  if (queue && reply.hasHeader('content-type') && reply.hasHeader('content-length'))
    return void reply.send(queue.peek(queue.buffered));
  void reply.send(stream);
}

/** Our translations come first, so that the app's own hooks see and overrule them. */
function handlerFor(settings: UpstreamSettings, proxy: ProxyOptions, transport: Transport | undefined): Handler {
  const usual = upstreamOf(settings.spec.url, settings);
  return (request, reply, given, hooks) => {
    const chosen = hooks.getUpstream?.(request, usual.origin.origin);
    const upstream = chosen ? { ...usual, origin: new URL(new URL(chosen).origin) } : usual;
    const path = request.url.includes(`${HERE}//`) ? given : given.replace(`${HERE}//`, '//');
    const mount = request.server.prefix
      .replace(/\/$/, '')
      .replace(/:(\w+)/g, (_, name: string) => encodeURIComponent((request.params as Record<string, string>)[name]));
    const { socket } = request.raw;
    const names = namesOf(
      upstream,
      request.headers,
      request.url.slice(mount.length) || '/',
      (socket as TLSSocket).encrypted === true,
      mount,
    );
    if (!parseTarget(request.url) || leavesPrefix(request.method, request.headers, names))
      return sendStatus(reply, 400);
    if (!transport && startsLogin(request.headers)) {
      settings.onFailure(new Error(LOGIN_REFUSED));
      return sendStatus(reply, 502);
    }

    const route: Route = { origin: upstream.origin, path, response: reply.raw };
    const options: Hooks = {
      onResponse: sendAnswer as unknown as Hooks['onResponse'],
      onError(_, { error }) {
        if (!reply.raw.destroyed) settings.onFailure(error.cause ?? error);
        sendStatus(reply, /Timeout/i.test(`${error.message} ${(error.cause as Error | undefined)?.name}`) ? 504 : 502);
      },
      ...hooks,
      rewriteRequestHeaders(_, headers) {
        const ours = headersForOrigin(
          { ...headers, host: request.headers.host },
          upstream,
          names,
          socket.remoteAddress,
        );
        return Object.assign(hooks.rewriteRequestHeaders?.(request, ours) ?? ours, { [ROUTE]: route });
      },
      rewriteHeaders(headers, asked) {
        const ours: Headers = headersForClient(headers, names);
        return hooks.rewriteHeaders?.(ours, asked) ?? ours;
      },
    };
    if (proxy.handler) return proxy.handler(request, reply, given, options);
    return reply.from(transport ? '/' : given, options);
  };
}

/** The library checks no certificate on any of its transports. */
function checkingCertificates({ http, http2, undici }: ProxyOptions, tls: object): ProxyOptions {
  const checking = { rejectUnauthorized: true, ...tls };
  if (http2) {
    const given = http2 === true ? {} : http2;
    return { http2: { ...given, sessionOptions: { ...checking, ...given.sessionOptions } } };
  }
  if (!http && (undici as unknown) !== false) return {};
  const given = typeof http === 'object' ? http : {};
  return { http: { ...given, requestOptions: { ...checking, ...given.requestOptions } } };
}

/** Registers @fastify/http-proxy, with the defaults that a padded proxy needs. */
export async function proxyTo(app: FastifyInstance, settings: UpstreamSettings, proxy: ProxyOptions): Promise<void> {
  const { spec, timeoutMs, behindFront } = settings;
  const { socketPath } = spec;
  const { origin } = new URL(spec.url);
  const undici = (proxy.undici ?? {}) as object | false;
  const bringsTransport =
    proxy.http || proxy.http2 || proxy.globalAgent || !undici || 'request' in undici || 'proxy' in undici;
  const transport = bringsTransport ? undefined : new Transport(origin, { ...spec, timeoutMs, behindFront }, undici);
  if (socketPath !== undefined && !transport) throw badOption('upstream', 'a Unix socket needs the default transport');
  const tls = { ca: spec.ca, servername: spec.serverName };
  const overSocket = socketPath !== undefined && { createConnection: () => connect(socketPath) };

  closeInStages(app.server);
  await app.register(async (scope) => {
    // Fastify's own parser of text would lose its charset.
    if (proxy.proxyPayloads !== false && !proxy.preValidation) scope.removeAllContentTypeParsers();
    scope.setErrorHandler((error: Error & { code?: string }, _, reply) => {
      const timedOut = error instanceof OriginTimeout || error.code === 'UND_ERR_BODY_TIMEOUT';
      if (!timedOut && !ORIGIN_ERROR.test(error.code ?? '')) throw error;
      settings.onFailure(error);
      sendStatus(reply, timedOut ? 504 : 502);
    });
    await scope.register(httpProxy, {
      retryMethods: [],
      destroyAgent: true,
      // It would log every path.
      disableRequestLogging: true,
      internalRewriteLocationHeader: false,
      httpMethods: app.supportedMethods,
      ...proxy,
      ...checkingCertificates(proxy, tls),
      ...(transport && { undici: transport as ProxyOptions['undici'] }),
      upstream: origin,
      rewritePrefix: proxy.rewritePrefix ?? `${spec.url.slice(origin.length)}/`,
      wsClientOptions: { ...tls, ...overSocket, ...proxy.wsClientOptions },
      preRewrite: (url, params, prefix) => (proxy.preRewrite?.(url, params, prefix) ?? url).replace(/^(?=\/\/)/, HERE),
      handler: handlerFor(settings, proxy, transport),
    } as Parameters<typeof httpProxy>[1]);
  });
}
