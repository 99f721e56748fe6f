import Fastify, { type FastifyInstance } from 'fastify';
import { Readable } from 'node:stream';
import { canonicalKey } from '../catalog/key.js';
import { messageOf } from '../errors.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { distributionOf } from '../scheme/ladder.js';
import type { Log } from '../padder/tally.js';
import { isLoopback, refusalOf } from './guard.js';
import { METRICS_CONTENT_TYPE, metricsRenderer } from './metrics.js';
import { statusOf, statusPage, type Status, type TrafficSource } from './status.js';

export interface AdminOptions {
  readonly scheduler: Scheduler;
  readonly padder: TrafficSource;
  readonly origin: string;
  readonly host: string;
  readonly token: string | undefined;
  readonly log: Log;
}

const OPEN_ROUTES = new Set(['/healthz', '/readyz']);
const REQUEST_TIMEOUT_MS = 30_000;

/** Such a server pads and learns from traffic, so it must be sent some. The cause may name the bucket, and this route is open. */
function readiness(scheduler: Scheduler): string {
  if (!scheduler.unlisted) return 'ready\n';
  const effect =
    scheduler.status().version === 0
      ? 'no scheme is solved and sizes are padded to the grid'
      : 'the scheme may leave objects out';
  return `ready, with a warning: the origin cannot be listed, so ${effect}. /status has the cause.\n`;
}

export function buildAdmin(options: AdminOptions): { app: FastifyInstance; markDraining(): void } {
  const { scheduler, padder, host, token } = options;
  const app = Fastify({ forceCloseConnections: true, requestTimeout: REQUEST_TIMEOUT_MS });
  const status = (): Promise<Status> => statusOf(scheduler, padder, options.origin);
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
    if (scheduler.ready && !draining) return readiness(scheduler);
    reply.code(503);
    return draining ? 'draining\n' : 'solving the first scheme\n';
  });
  app.get('/', async (_, reply) => reply.type('text/html; charset=utf-8').send(statusPage(await status())));
  app.get('/status', status);
  app.get('/metrics', async (_, reply) => reply.type(METRICS_CONTENT_TYPE).send(await renderMetrics(await status())));
  app.get('/catalog.csv', async (_, reply) => {
    const pieces = await scheduler.exportCatalog();
    if (!pieces) return reply.code(404).send({ error: 'no objects are known yet' });
    reply.type('text/csv; charset=utf-8').header('content-disposition', 'attachment; filename="catalog.csv"');
    return reply.send(Readable.from(pieces, { objectMode: false }));
  });
  app.post('/recompute', async () => {
    // Other processes hand over their counts before the run, and have its scheme after it.
    await padder.refresh?.();
    const result = await scheduler.recompute();
    await padder.refresh?.();
    return result;
  });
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
