import type { FastifyInstance } from 'fastify';
import { Readable } from 'node:stream';
import { mergeEvictions } from '../catalog/eviction.js';
import { canonicalKey } from '../catalog/key.js';
import { withoutQuery } from '../http/target.js';
import type { RecomputeResult } from '../scheduler/status.js';
import { distributionOf } from '../scheme/ladder.js';
import { BadRequest } from './guard.js';
import { type AdminSite, siteNamed } from './site.js';

export interface Route {
  Querystring: Record<string, string | string[] | undefined>;
}

const NOT_SHARED =
  'it is done on this replica, but the store cannot be reached. The other replicas follow when it answers again';

/** The query string has been decoded once already, so a key that holds a percent sign may be meant either way. */
const spellingsOf = (key: string): string[] => [
  ...new Set([...(URL.canParse(key) && key.includes('://') ? [] : [key.replace(/^\/?/, '/')]), canonicalKey(key)]),
];

const streamOf = (pieces: AsyncIterable<string>): Readable => Readable.from(pieces, { objectMode: false });

/** Worker processes hand over their counts before the run, and have its scheme after it. */
async function recompute({ padder, scheduler }: AdminSite): Promise<RecomputeResult> {
  await padder.refresh?.();
  const result = await scheduler.recompute();
  await padder.refresh?.();
  return result;
}

/** The routes that read or change one site's catalog, scheme and caches. */
export function addSchemeRoutes(app: FastifyInstance, sites: readonly AdminSite[]): void {
  app.get<Route>('/catalog.csv', async ({ query }, reply) => {
    const pieces = await siteNamed(sites, query.site).scheduler.exportCatalog();
    if (!pieces) throw new BadRequest('no objects are known yet', 404);
    reply.type('text/csv; charset=utf-8').header('content-disposition', 'attachment; filename="catalog.csv"');
    return reply.send(streamOf(pieces));
  });

  app.get<Route>('/distribution', async ({ query }) => {
    const { scheduler } = siteNamed(sites, query.site);
    if (typeof query.key !== 'string') throw new BadRequest('give one key, as in /distribution?key=/a.jpg');
    for (const key of spellingsOf(query.key)) {
      const object = await scheduler.find(key);
      if (!object) continue;
      const { identity, gzip } = scheduler.ladders;
      const fixed = scheduler.fixedCrowd(object.key, object.size);
      const inGroup = fixed && [{ paddedSize: fixed.padded, probability: 1 }];
      return {
        key,
        share: object.share,
        version: scheduler.status().version,
        size: object.size,
        ...(fixed && { videoCrowd: true }),
        distribution: inGroup ?? distributionOf(identity, object.size),
        gzip: { size: object.gzipSize, distribution: inGroup ?? distributionOf(gzip, object.gzipSize) },
      };
    }
    throw new BadRequest('no such object in the catalog', 404);
  });

  app.get<Route>('/changes', async ({ query }, reply) => {
    const { scheduler } = siteNamed(sites, query.site);
    if (typeof query.since !== 'string' || !/^\d{1,15}$/.test(query.since)) {
      throw new BadRequest('give the version that the cache was last in step with, as in /changes?since=3');
    }
    const pieces = await scheduler.exportChanges(Number(query.since));
    return reply.type('application/json; charset=utf-8').send(streamOf(pieces));
  });

  app.post<Route>('/recompute', ({ query }) => recompute(siteNamed(sites, query.site)));

  app.post<Route>('/purge', async ({ query }) => {
    const { scheduler, padder } = siteNamed(sites, query.site);
    const [keys, prefixes] = [query.key, query.prefix].map((given) => [given ?? []].flat());
    // An empty value is most often a shell variable that was not set.
    if (keys.length + prefixes.length === 0 || [...keys, ...prefixes].includes('')) {
      throw new BadRequest('give a key or a prefix, as in /purge?key=/a.jpg, or /purge?prefix=/ for everything');
    }
    const eviction = mergeEvictions({
      keys: keys.flatMap((key) => [...spellingsOf(withoutQuery(key)), ...(key.includes('?') ? spellingsOf(key) : [])]),
      prefixes: prefixes.flatMap(spellingsOf),
    });
    const isShared = await scheduler.purge(eviction);
    await padder.refresh?.();
    if (!isShared) throw new Error(NOT_SHARED);
    return eviction;
  });

  app.post<Route>('/forget', async ({ query }) => {
    const site = siteNamed(sites, query.site);
    await site.padder.refresh?.();
    if (!(await site.scheduler.forgetPopularity())) throw new Error(NOT_SHARED);
    return recompute(site);
  });
}
