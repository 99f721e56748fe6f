import type { FastifyInstance, FastifyPluginAsync } from 'fastify';
import fastifyPlugin from 'fastify-plugin';
import type { ServerResponse } from 'node:http';
import { Server as TlsServer } from 'node:tls';
import { intercept, type Interception } from '../embedded/intercept.js';
import { badOption } from '../embedded/options.js';
import { preparePadding, type Controls, type Padding } from '../embedded/padding.js';
import { isRootContext } from '../internals/fastify-context.js';
import { inTurn } from '../internals/pipelining.js';
import { COVER_PATH } from '../wire/cover.js';
import { keepBodyOfHead } from './head-body.js';
import { injectingInto, isInjectedIdentity } from './injection.js';
import { pluginConfigOf, upstreamSpecOf, type PluginConfig, type SizeveilOptions } from './options.js';

declare module 'fastify' {
  interface FastifyInstance {
    sizeveil: Controls;
  }
}

type Outcome = Interception | 'answered' | 'not padded';

/** Takes over each response's writing methods. An onSend hook alone would miss hijacked replies and Fastify's errors. */
function padResponses(app: FastifyInstance, { padder, inlining }: Padding): void {
  const rewriter = inlining?.rewriterFor(injectingInto(app));
  // Not a WeakMap: an entry that refers to its key outlives the young generation, and the response with it.
  const outcome = Symbol('interception');
  const takeOver = (response: ServerResponse & { [outcome]?: Outcome }, url: string): Outcome =>
    (response[outcome] ??= isInjectedIdentity(response.req)
      ? 'not padded'
      : (intercept(padder, response, url, rewriter) ?? 'answered'));

  // Fastify answers a malformed URL before any hook. In a child context, though, the server is not ours to pad.
  if (isRootContext(app))
    app.server.prependListener('request', (request, response) => takeOver(response, request.url!));
  app.addHook('onRequest', (request, reply, done) => {
    if (takeOver(reply.raw, request.originalUrl) === 'answered') reply.hijack();
    inTurn(request.raw, reply.raw, done);
  });
  // An earlier onRequest hook may have replied, so this one takes over too.
  app.addHook('onSend', (request, reply, payload, done) => {
    const taken = takeOver(reply.raw, request.originalUrl);
    done(
      null,
      typeof taken === 'object' && request.method === 'HEAD' ? keepBodyOfHead(taken, reply, payload) : payload,
    );
  });
}

/** The cover lies under the context's prefix. It needs a route there, or the context's hooks would never see it. */
function withCoverRoute(app: FastifyInstance, config: PluginConfig): PluginConfig {
  if (!config.coverRequests || config.position !== 'cdn' || isRootContext(app)) return config;
  const prefix = app.prefix.replace(/\/$/, '');
  if (/[:*]/.test(prefix))
    throw badOption(
      'coverRequests',
      'a prefix with parameters has no fixed path for /.cover, which coverRequests needs. Register it on the whole app',
    );
  if (!app.hasRoute({ method: 'GET', url: prefix + COVER_PATH }))
    app.get(COVER_PATH, (_, reply) => reply.callNotFound());
  return { ...config, coverPrefix: config.coverPrefix ?? (prefix || undefined) };
}

async function register(app: FastifyInstance, options: SizeveilOptions): Promise<void> {
  const config = withCoverRoute(app, pluginConfigOf(options));
  const spec = upstreamSpecOf(config, options);
  const { https, http2 } = app.initialConfig;
  const padding = await preparePadding(config, {
    log: app.log,
    tls: app.server instanceof TlsServer,
    http2,
    offersHttp1: typeof https === 'object' && https.allowHTTP1 === true,
    upstream: spec && { spec, mount: `${app.prefix}${options.proxy?.prefix ?? ''}`.replace(/\/$/, '') },
  });
  const { padder } = padding;
  padResponses(app, padding);
  if (spec) {
    const { originTimeout: timeoutMs, preserveHost, position } = config;
    const onFailure = (error: unknown): void => padder.tally.failed(error);
    const settings = { spec, timeoutMs, preserveHost, behindFront: position === 'cdn', onFailure };
    await (await import('./upstream/proxy.js')).proxyTo(app, settings, options.proxy ?? {});
  }
  app.decorate('sizeveil', padding.controls);
  app.addHook('onReady', () => padding.start());
  app.addHook('preClose', (done) => (padder.stopKeepingConnections(), done()));
  app.addHook('onClose', () => padding.stop());
}

/** Pads every response of the app, or of the context that it is registered in. */
export const sizeveil: FastifyPluginAsync<SizeveilOptions> = fastifyPlugin(register, {
  name: 'sizeveil',
  fastify: '5.x',
});
