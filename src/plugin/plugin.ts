import type { FastifyInstance, FastifyPluginAsync } from 'fastify';
import fastifyPlugin from 'fastify-plugin';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { schedulerOptionsOf } from '../config/groups/scheduler.js';
import { paddingOptionsOf, wantsRecordPadding } from '../config/groups/wire.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { Ladder } from '../scheme/ladder.js';
import { configOf, upstreamSpecOf } from './config.js';
import { keepBodyOfHead } from './head-body.js';
import { intercept, type Interception, type Rewriter } from './intercept.js';
import { acceptsOf } from '../padder/client.js';
import { Padder, type AllTraffic } from '../padder/padder.js';
import type { SchemeSource } from '../padder/answer.js';
import type { SizeveilOptions } from './options.js';
import { announceSchemes } from '../report/announce.js';
import { judgedStatus } from '../report/standing.js';
import { measureRecordBlock } from '../wire/record-probe.js';

/** `app.sizeveil` */
export interface Sizeveil {
  /** Counts of what was sent, and a warning for each way in which a promise was not kept. */
  status(): { version: number; traffic: AllTraffic; warnings: string[]; verdict?: { poor: boolean; summary: string } };
  /** Solves now instead of at the next interval. */
  recompute(): Promise<{ published: boolean; reason: string; version: number }>;
}

declare module 'fastify' {
  interface FastifyInstance {
    sizeveil: Sizeveil;
  }
}

function fixedScheme(ladder: Ladder): SchemeSource {
  return { ladders: { identity: ladder, gzip: ladder }, observe() {}, forget() {} };
}

/** A crawl names objects from the upstream's root, and clients from the mount. The app's own routes are kept apart. */
function mounted(scheme: SchemeSource, mount: string): SchemeSource {
  const inner = (key: string): string => (key.startsWith(`${mount}/`) ? key.slice(mount.length) : `/(app)${key}`);
  return {
    get ladders() {
      return scheme.ladders;
    },
    observe: (key, ...seen) => scheme.observe(inner(key), ...seen),
    forget: (key) => scheme.forget(inner(key)),
  };
}

/** `app.inject` has no wire, and would hand our chunk framing to its caller as the body. */
function isInjectedIdentity(request: IncomingMessage): boolean {
  if (request.httpVersionMajor === 2 || request.socket instanceof Socket) return false;
  const accepts = acceptsOf(request.headers['accept-encoding']);
  return !accepts.gzip && !accepts.brotli;
}

function padResponses(app: FastifyInstance, padder: Padder, rewriter: Rewriter | undefined): void {
  // Not a WeakMap: an entry that refers to its key outlives the young generation, and the response with it.
  const seen = Symbol('interception');
  const takeOver = (
    response: ServerResponse & { [seen]?: Interception | 'asked again' | 'no wire' },
  ): Interception | string =>
    (response[seen] ??= isInjectedIdentity(response.req)
      ? 'no wire'
      : (intercept(padder, response, rewriter) ?? 'asked again'));

  // Fastify answers a malformed URL before any hook. In a child context, though, the server is not ours to pad.
  const isRoot = !('server' in (Object.getPrototypeOf(app) as object));
  if (isRoot) app.server.prependListener('request', (_, response: ServerResponse) => takeOver(response));
  app.addHook('onRequest', (_, reply, done) => {
    if (takeOver(reply.raw) === 'asked again') reply.hijack();
    done();
  });
  // An earlier onRequest hook may have replied, so this one takes over too.
  app.addHook('onSend', (request, reply, payload, done) => {
    const state = takeOver(reply.raw);
    done(
      null,
      typeof state === 'object' && request.method === 'HEAD' ? keepBodyOfHead(state, reply, payload) : payload,
    );
  });
}

async function register(app: FastifyInstance, options: SizeveilOptions): Promise<void> {
  const config = configOf(options);
  const { ladder, random, catalog } = options;
  const { https } = app.initialConfig;
  const tls = app.server instanceof TlsServer;
  const recordBlock = tls && wantsRecordPadding(config) ? await measureRecordBlock() : undefined;
  const padding = { ...paddingOptionsOf(config), recordBlock, random };
  const wire = { headLength: padding.headLength, tls, recordBlock };
  const origin = upstreamSpecOf(config, options);
  const scheme = ladder
    ? fixedScheme(ladder)
    : new Scheduler({ ...schedulerOptionsOf(config), catalog, origin, inPlugin: true, wire, log: app.log });
  const scheduler = scheme instanceof Scheduler ? scheme : undefined;
  const offersHttp1 = typeof https === 'object' && https.allowHTTP1 === true;
  const mount = `${app.prefix}${options.proxy?.prefix ?? ''}`.replace(/\/$/, '');
  const padder = new Padder(padding, config.crawl && mount ? mounted(scheme, mount) : scheme, app.log, offersHttp1);
  const inlining = config.inlineImages ? (await import('./inlining.js')).inliningFor(app) : undefined;

  padResponses(app, padder, inlining?.rewriter);
  if (origin) {
    const { originTimeout: timeoutMs, preserveHost, position } = config;
    const settings = {
      spec: origin,
      timeoutMs,
      preserveHost,
      behindFront: position === 'cdn',
      onFailure: (error: unknown) => padder.countFailure(error),
    };
    await (await import('./upstream/proxy.js')).proxyTo(app, settings, options.proxy ?? {});
  }
  app.decorate<Sizeveil>('sizeveil', {
    status() {
      const { version = 0, warnings = [], verdict } = scheduler ? judgedStatus(scheduler) : {};
      return {
        version,
        verdict,
        traffic: { ...padder.traffic, inlining: structuredClone(inlining?.counts) },
        warnings: [...warnings, ...padder.warnings],
      };
    },
    recompute: () =>
      scheduler?.recompute() ?? Promise.resolve({ published: false, reason: 'the ladder is fixed', version: 0 }),
  });
  app.addHook('preClose', (done) => {
    padder.stopKeepingConnections();
    done();
  });
  if (scheduler) {
    announceSchemes(scheduler, app.log);
    // A crawl may take longer than Fastify waits, so meanwhile the grid pads.
    app.addHook('onReady', () => scheduler.start().then(() => (config.crawl ? undefined : scheduler.whenReady())));
    app.addHook('onClose', () => scheduler.stop());
  }
}

/** Pads every response of the app, or of the context that it is registered in. */
export const sizeveil: FastifyPluginAsync<SizeveilOptions> = fastifyPlugin(register, {
  name: 'sizeveil',
  fastify: '5.x',
});
