import type { FastifyInstance, FastifyPluginAsync } from 'fastify';
import fastifyPlugin from 'fastify-plugin';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { SHARED_OPTIONS, type SharedConfig } from '../config/options.js';
import { schedulerOptionsOf } from '../config/groups/scheduler.js';
import { paddingOptionsOf, wantsRecordPadding } from '../config/groups/wire.js';
import { badConfig, validate, type Given } from '../config/validate.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { Ladder } from '../scheme/ladder.js';
import { keepBodyOfHead } from './head-body.js';
import { intercept, type Interception } from './intercept.js';
import { acceptsOf } from '../padder/client.js';
import { Padder } from '../padder/padder.js';
import type { SchemeSource } from '../padder/answer.js';
import type { Traffic } from '../padder/tally.js';
import type { SizeveilOptions } from './options.js';
import { announceSchemes } from '../report/announce.js';
import { judgedStatus } from '../report/standing.js';
import { measureRecordBlock } from '../wire/record-probe.js';

/** `app.sizeveil` */
export interface Sizeveil {
  /** Counts of what was sent, and a warning for each way in which a promise was not kept. */
  status(): { version: number; traffic: Traffic; warnings: string[] };
  /** Solves now instead of at the next interval. */
  recompute(): Promise<{ published: boolean; reason: string; version: number }>;
}

declare module 'fastify' {
  interface FastifyInstance {
    sizeveil: Sizeveil;
  }
}

/** What `register` itself takes. */
const FASTIFY_OPTIONS = new Set(['prefix', 'logLevel', 'logSerializers']);
const SOLVER_OPTIONS = [
  'mode',
  'algorithm',
  'maxFactor',
  'slack',
  'budget',
  'crowd',
  'catalog',
  'stateDir',
  'redis',
] as const;

function configOf(options: SizeveilOptions): SharedConfig {
  const { ladder, random, catalog, ...rest } = options;
  if (random !== undefined && typeof random !== 'function')
    throw badConfig('sizeveil option random: expected a function');
  if (ladder !== undefined) {
    if (!(ladder.rungs instanceof Float64Array))
      throw badConfig('sizeveil option ladder: expected what solve() returns');
    const clash = SOLVER_OPTIONS.find((name) => options[name] !== undefined);
    if (clash) throw badConfig(`sizeveil option ${clash}: a fixed ladder leaves nothing to solve`);
  }
  const given = new Map<string, Given>();
  for (const [name, value] of Object.entries({ ...rest, catalog: Array.isArray(catalog) ? undefined : catalog })) {
    if (value !== undefined && !FASTIFY_OPTIONS.has(name)) given.set(name, { value, where: `sizeveil option ${name}` });
  }
  return validate(SHARED_OPTIONS, given);
}

function fixedScheme(ladder: Ladder): SchemeSource {
  return { ladders: { identity: ladder, gzip: ladder }, observe() {}, forget() {} };
}

/** `app.inject` has no wire, and would hand our chunk framing to its caller as the body. */
function isInjectedIdentity(request: IncomingMessage): boolean {
  if (request.httpVersionMajor === 2 || request.socket instanceof Socket) return false;
  const accepts = acceptsOf(request.headers['accept-encoding']);
  return !accepts.gzip && !accepts.brotli;
}

function padResponses(app: FastifyInstance, padder: Padder): void {
  const seen = new WeakMap<ServerResponse, Interception | 'asked again' | 'no wire'>();
  const takeOver = (response: ServerResponse): Interception | string => {
    let state = seen.get(response);
    state ??= isInjectedIdentity(response.req) ? 'no wire' : (intercept(padder, response) ?? 'asked again');
    seen.set(response, state);
    return state;
  };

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
  const scheme = ladder
    ? fixedScheme(ladder)
    : new Scheduler({ ...schedulerOptionsOf(config), catalog, wire, log: app.log });
  const scheduler = scheme instanceof Scheduler ? scheme : undefined;
  const offersHttp1 = typeof https === 'object' && https.allowHTTP1 === true;
  const padder = new Padder(padding, scheme, app.log, offersHttp1);

  padResponses(app, padder);
  app.decorate<Sizeveil>('sizeveil', {
    status() {
      const { version = 0, warnings = [] } = scheduler ? judgedStatus(scheduler) : {};
      return { version, traffic: padder.traffic, warnings: [...warnings, ...padder.warnings] };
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
    app.addHook('onReady', () => scheduler.start().then(() => scheduler.whenReady()));
    app.addHook('onClose', () => scheduler.stop());
  }
}

/** Pads every response of the app, or of the context that it is registered in. */
export const sizeveil: FastifyPluginAsync<SizeveilOptions> = fastifyPlugin(register, {
  name: 'sizeveil',
  fastify: '5.x',
});
