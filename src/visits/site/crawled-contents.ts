import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { decodePath, withoutQuery } from '../../http/target.js';
import { crawl, finalKey, type Crawled } from '../../origin/crawl/crawl.js';
import { beforePadding } from '../../origin/crawl/finding.js';
import type { CrawlOptions } from '../../origin/crawl/options.js';
import type { HttpSpec } from '../../origin/spec.js';
import { withoutIndex } from '../../pages/addresses.js';
import { sortOutPages } from '../../pages/real-pages.js';
import type { PublicFetch } from '../inlining/public-fetch.js';
import type { Contents, Reader, SiteObject } from './contents.js';
import { seedsOf } from './records.js';

/** The objects of a crawl. HTML that readers do not read is left out, so that it is no company for the pages. */
function contentsOf({ findings, ranks, unread, filter, warnings }: Crawled): Omit<Contents, 'fetch'> {
  const objects = new Map<string, SiteObject>();
  const playlists = new Map<string, Buffer>();
  for (const [key, found] of findings) {
    if (found.kind !== 'object') continue;
    const { asked: path, size, gzipSize, directSize, variesOnCookie, version, outline, playlist } = found;
    objects.set(key, { key, path, size, gzipSize, directSize, variesOnCookie, version, outline });
    if (playlist) playlists.set(key, playlist);
  }
  const find = (path: string): SiteObject | undefined => objects.get(finalKey(findings, path));
  /** A page that also answers to `index.html`, or to a query, counts once. */
  const originalOf = (object: SiteObject): SiteObject => {
    const bare = decodePath(withoutQuery(object.path));
    const others = [withoutIndex(bare), bare].map((name) => objects.get(name));
    return others.find((other) => other?.version === object.version) ?? object;
  };

  const html = [...objects.values()].filter((object) => object.outline?.isPage);
  const distinct = html.filter((object) => originalOf(object) === object);
  const keyAt = (path: string): string | undefined => find(path) && originalOf(find(path)!).key;
  const sorted = sortOutPages(distinct, filter, keyAt, (key) => ranks.get(key) === 'variant');
  const pages = new Set(sorted.pages);
  const isCompany = (object: SiteObject): boolean => {
    if (!object.outline?.isPage || ranks.get(object.key) === 'load') return true;
    return pages.has(object) || (pages.has(originalOf(object)) && !object.key.includes('?'));
  };
  const listed = [...objects.values()].filter(isCompany);
  return {
    objects: listed,
    pages: sorted.pages,
    objectCount: listed.length,
    playlists,
    unread: unread.length > 0 ? { pages: unread.length, example: unread[0] } : undefined,
    warnings: [...warnings, ...sorted.warnings],
    find,
    pageAt(path) {
      const object = find(path);
      return object && pages.has(originalOf(object)) ? originalOf(object) : undefined;
    },
    isMissing: (path) => findings.get(finalKey(findings, path))?.kind === 'nothing',
  };
}

/** Sizing a crawl's pages with their images asks for them again, with the crawl's manners. */
function asCrawler(fetch: PublicFetch, { root, robots }: Crawled, options: CrawlOptions): PublicFetch {
  const inTurn = pLimit(robots.delayMs > 0 ? 1 : options.connections);
  const deadline = performance.now() + options.maxTimeMs;
  return (path, maxBytes) =>
    inTurn(async () => {
      if (!robots.allows(root.pathname + path.slice(1))) return { status: 403, headers: {} };
      if (performance.now() + robots.delayMs > deadline) throw new Error('the crawl is out of time');
      if (robots.delayMs > 0) await sleep(robots.delayMs);
      const fetched = await fetch(path, maxBytes, root.host);
      return { ...fetched, headers: beforePadding(fetched.headers) };
    });
}

/** Finds a site's objects by its sitemaps and links. */
export async function crawlContents(spec: HttpSpec, reader: Reader): Promise<Contents> {
  const { options, reuse, visits, onProgress } = reader;
  if (!options.crawl) throw new Error('an HTTP origin is listed only with --crawl');
  const { compress, patterns = options.crawl.patterns } = options;
  const request = { ...options.crawl, compress, patterns, seeds: seedsOf(visits), earlier: reuse.crawled, onProgress };
  const crawled = (reuse.crawled = await crawl(spec, request));
  return {
    ...contentsOf(crawled),
    host: crawled.root.host,
    lacksSource: crawled.sitemaps.failures.some(({ known }) => !known),
    fetch: asCrawler(reader.fetch, crawled, options.crawl),
  };
}
