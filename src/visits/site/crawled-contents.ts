import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { decodePath, INDEX_PAGE } from '../../catalog/key.js';
import type { Crawled } from '../../origin/crawl/crawl.js';
import { beforePadding } from '../../origin/crawl/finding.js';
import { urlUnder } from '../../pages/addresses.js';
import type { PublicFetch } from '../inlining/public-fetch.js';
import type { Contents, SiteObject } from './contents.js';

const MAX_REDIRECTS = 5;

/** The objects of a crawl. A page that also answers to `index.html`, or to a query, counts as one page. */
export function crawledContents({ findings }: Crawled): Contents & { readonly objects: readonly SiteObject[] } {
  const objects = new Map<string, SiteObject>();
  for (const [key, found] of findings) {
    if (found.kind !== 'object') continue;
    const { asked, size, gzipSize, directSize, variesOnCookie, version, outline } = found;
    objects.set(key, {
      key,
      path: asked,
      size,
      gzipSize: gzipSize < size ? gzipSize : undefined,
      directSize,
      variesOnCookie,
      version,
      outline,
    });
  }
  const find = (path: string, redirects = 0): SiteObject | undefined => {
    const key = decodePath(path);
    const found = findings.get(key);
    const next = found?.kind === 'redirect' && redirects < MAX_REDIRECTS && found.path;
    return next ? find(next, redirects + 1) : objects.get(key);
  };
  const isAlias = ({ key, path, version }: SiteObject): boolean => {
    const bare = decodePath(path.split('?', 1)[0]);
    const names = [bare, bare.endsWith(`/${INDEX_PAGE}`) ? bare.slice(0, -INDEX_PAGE.length) : bare];
    return names.some((name) => name !== key && objects.get(name)?.version === version);
  };
  const all = [...objects.values()];
  const pages = all.filter((object) => object.outline?.isPage && !isAlias(object));
  const byVersion = new Map(pages.map((page) => [page.version, page]));
  const own = new Set(pages);
  const pageAt = (path: string): SiteObject | undefined => {
    const object = find(path);
    return object && (own.has(object) ? object : byVersion.get(object.version));
  };
  const isMissing = (path: string): boolean => findings.get(decodePath(path))?.kind === 'nothing';
  return { objects: all, pages, objectCount: all.length, find, pageAt, isMissing };
}

/** Sizing a crawl's pages with their images asks for them again, with the crawl's manners. */
export function asCrawler(
  fetch: PublicFetch,
  root: URL,
  { robots }: Crawled,
  connections: number,
  deadline: number,
): PublicFetch {
  const inTurn = pLimit(robots.delayMs > 0 ? 1 : connections);
  return (path, ...rest) =>
    inTurn(async () => {
      if (!robots.allows(urlUnder(root, path))) return { status: 403, headers: {} };
      if (performance.now() + robots.delayMs > deadline) throw new Error('the crawl is out of time');
      if (robots.delayMs > 0) await sleep(robots.delayMs);
      const fetched = await fetch(path, ...rest);
      return { ...fetched, headers: beforePadding(fetched.headers) };
    });
}
