import Fastify, { type FastifyInstance } from 'fastify';
import { messageOf } from '../errors.js';
import type { Log } from '../padder/tally.js';
import { judgeByTraffic } from '../report/standing.js';
import { BadRequest, isLoopback, refusalOf } from './guard.js';
import { METRICS_CONTENT_TYPE, metricsRenderer } from './metrics.js';
import { readinessOf } from './readiness.js';
import { addSchemeRoutes, type Route } from './scheme-routes.js';
import { type AdminSite, sitesNamed } from './site.js';
import { type Status, statusOf, statusPage } from './status.js';

interface AdminOptions {
  readonly sites: readonly AdminSite[];
  readonly host: string;
  readonly token: string | undefined;
  readonly log: Log;
}

const OPEN_ROUTES = new Set(['/healthz', '/readyz']);
const REQUEST_TIMEOUT_MS = 30_000;

export function buildAdmin(options: AdminOptions): { app: FastifyInstance; markDraining(): void } {
  const { sites, host, token, log } = options;
  for (const { scheduler, padder } of sites) judgeByTraffic(scheduler, padder);
  const app = Fastify({ forceCloseConnections: true, requestTimeout: REQUEST_TIMEOUT_MS });
  const statusesOf = (asked?: unknown): Promise<Status[]> => Promise.all(sitesNamed(sites, asked).map(statusOf));
  const renderMetrics = metricsRenderer();
  let draining = false;
  if (token === undefined && !isLoopback(host)) {
    log.warn(
      'The admin port listens on more than localhost and has no --admin-token, so only /healthz and /readyz answer.',
    );
  }

  // No route reads a body, whatever a client labels it.
  app.addHttpMethod('POST', { hasBody: false, overrideExisting: true });
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    const refusal = OPEN_ROUTES.has(request.routeOptions.url ?? '') ? undefined : refusalOf(request, host, token);
    if (!refusal) return done();
    if (refusal.status === 401) reply.header('www-authenticate', 'Basic realm="sizeveil"');
    reply.code(refusal.status).send({ error: refusal.message });
  });
  app.setErrorHandler((error, _, reply) =>
    reply.code(error instanceof BadRequest ? error.status : 503).send({ error: messageOf(error) }),
  );

  app.get('/healthz', () => 'ok\n');
  app.get<Route>('/readyz', async ({ query }, reply) => {
    const asked = sitesNamed(sites, query.site);
    const { ready, text } = draining ? { ready: false, text: 'draining' } : await readinessOf(asked);
    return reply.code(ready ? 200 : 503).send(`${text}\n`);
  });
  app.get<Route>('/', async ({ query }, reply) => {
    const statuses = await statusesOf();
    const chosen = query.site === undefined ? undefined : statuses[sites.indexOf(sitesNamed(sites, query.site)[0])];
    return reply.type('text/html; charset=utf-8').send(statusPage(statuses, chosen));
  });
  app.get<Route>('/status', async ({ query }) => {
    const statuses = await statusesOf(query.site);
    return statuses.length === 1 ? statuses[0] : { sites: statuses };
  });
  app.get<Route>('/metrics', async ({ query }, reply) => {
    const text = await renderMetrics(await statusesOf(query.site));
    return reply.type(METRICS_CONTENT_TYPE).send(text);
  });
  addSchemeRoutes(app, sites);

  return { app, markDraining: () => void (draining = true) };
}
