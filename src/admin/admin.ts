import Fastify, { type FastifyInstance } from 'fastify';
import { canonicalKey } from '../catalog/key.js';
import { messageOf } from '../errors.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { distributionOf } from '../scheme/ladder.js';
import type { Padder } from '../padder/padder.js';
import type { Log } from '../padder/tally.js';
import { isLoopback, refusalOf } from './guard.js';
import { METRICS_CONTENT_TYPE, metricsRenderer } from './metrics.js';
import { statusOf, statusPage, type Status } from './status.js';

export interface AdminOptions {
  readonly scheduler: Scheduler;
  readonly padder: Padder;
  readonly origin: string;
  readonly host: string;
  readonly token: string | undefined;
  readonly log: Log;
}

const OPEN_ROUTES = new Set(['/healthz', '/readyz']);
const REQUEST_TIMEOUT_MS = 30_000;

export function buildAdmin(options: AdminOptions): { app: FastifyInstance; markDraining(): void } {
  const { scheduler, padder, host, token } = options;
  const app = Fastify({ forceCloseConnections: true, requestTimeout: REQUEST_TIMEOUT_MS });
  const status = (): Status => statusOf(scheduler, padder, options.origin);
  const renderMetrics = metricsRenderer();
  let draining = false;
  if (token === undefined && !isLoopback(host)) {
    options.log.warn('The admin port is off loopback and has no --admin-token, so only /healthz and /readyz answer.');
  }

  // No route reads a body, whatever a client labels it.
  app.addHttpMethod('POST', { hasBody: false, overrideExisting: true });
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    const refusal = OPEN_ROUTES.has(request.routeOptions.url ?? '') ? undefined : refusalOf(request, host, token);
    if (!refusal) return done();
    if (refusal.status === 401) reply.header('www-authenticate', 'Basic realm="sizeveil"');
    reply.code(refusal.status).send({ error: refusal.error });
  });
  app.setErrorHandler((error, _, reply) => reply.code(503).send({ error: messageOf(error) }));

  app.get('/healthz', () => 'ok\n');
  app.get('/readyz', (_, reply) => {
    if (scheduler.ready && !draining) return 'ready\n';
    reply.code(503);
    return draining ? 'draining\n' : 'solving the first scheme\n';
  });
  app.get('/', (_, reply) => reply.type('text/html; charset=utf-8').send(statusPage(status())));
  app.get('/status', status);
  app.get('/metrics', async (_, reply) => reply.type(METRICS_CONTENT_TYPE).send(await renderMetrics(status())));
  app.post('/recompute', () => scheduler.recompute());
  app.get<{ Querystring: { key?: unknown } }>('/distribution', async ({ query }, reply) => {
    if (typeof query.key !== 'string')
      return reply.code(400).send({ error: 'give one key, as in /distribution?key=/a.jpg' });
    // The query has been decoded once already, so a key that holds a percent sign is tried as it stands first.
    for (const key of new Set([query.key.replace(/^\/?/, '/'), canonicalKey(query.key)])) {
      const object = await scheduler.find(key);
      if (!object) continue;
      const { identity, gzip } = scheduler.ladders;
      return {
        key,
        share: object.share,
        version: scheduler.status().version,
        size: object.size,
        distribution: distributionOf(identity, object.size),
        gzip: { size: object.gzipSize, distribution: distributionOf(gzip, object.gzipSize) },
      };
    }
    return reply.code(404).send({ error: 'no such object in the catalog' });
  });

  return { app, markDraining: () => void (draining = true) };
}
