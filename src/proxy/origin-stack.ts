import { Cache } from '../cache/cache.js';
import { CacheMemory } from '../cache/memory.js';
import { originOptionsOf } from '../config/groups/origin.js';
import type { ServeConfig } from '../config/options.js';
import { openOrigin } from '../origin/open.js';
import type { Origin } from '../origin/origin.js';
import type { Log } from '../padder/tally.js';
import { withInlinedImages, type InliningCounts } from '../visits/inlining/image-inliner.js';
import type { SiteOptions } from './sites/site-options.js';

/** Without --cache, only folders are cached. */
const DEFAULT_CACHE_BYTES = 32 * 1024 * 1024;

/** One site's origin with what wraps it: the cache asks the inliner, which asks the origin. */
export interface OriginStack {
  /** The outermost layer. */
  readonly origin: Origin;
  readonly cache?: Cache;
  readonly inlining?: InliningCounts;
}

/** This process's share of --cache, for all of its sites together. */
export function cacheMemoryOf({ cache, workers }: ServeConfig, sites: readonly SiteOptions[]): CacheMemory {
  const largest = Math.max(...sites.map(({ config }) => config.cache ?? 0));
  return new CacheMemory(Math.floor((cache ?? (largest || DEFAULT_CACHE_BYTES)) / workers));
}

export async function openStack(
  { spec, config, padding }: SiteOptions,
  memory: CacheMemory,
  log: Log,
): Promise<OriginStack> {
  const plain = await openOrigin(spec, { ...originOptionsOf(config), warn: (message) => log.warn(message) });
  const inlined = config.inlineImages ? withInlinedImages(plain, plain.isApp) : undefined;
  const origin = inlined ? { ...inlined, composesPages: true } : plain;
  const cached = memory.limit > 0 && (config.cache === undefined ? origin.isLocal : config.cache > 0);
  const cache = cached ? new Cache(origin, memory, padding.hold) : undefined;
  return { origin: cache?.origin ?? origin, cache, inlining: inlined?.inlining };
}
