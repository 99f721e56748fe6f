import { hash } from 'node:crypto';
import { gzipSizesOf } from '../../origin/crawl/true-sizes.js';
import { MAX_DOCUMENT_BYTES } from '../../pages/outline.js';
import { PageInliner } from '../inlining/page-inliner.js';
import type { PublicFetch } from '../inlining/public-fetch.js';
import { inTurns, type Reuse } from './reuse.js';
import { loadsOf, type Contents, type SiteObject } from './contents.js';
import type { Inlining } from './site-map.js';

export interface SizingOptions {
  readonly compress: boolean;
  readonly host?: string;
  /** By `performance.now()`. */
  readonly deadline: number;
  readonly onProgress?: (done: number, total: number) => void;
}

/** Sizes each page by the code that sends it. `unsized` counts those that failed, or that there was no time for. */
export async function inlinedSizes(
  contents: Contents,
  fetch: PublicFetch,
  reuse: Reuse,
  { compress, host, deadline, onProgress }: SizingOptions,
): Promise<{ inlinings: Map<string, Inlining>; unsized: number }> {
  const inliner = new PageInliner(fetch);
  const measure = async ({ path }: SiteObject): Promise<Inlining | undefined> => {
    if (performance.now() > deadline) return undefined;
    const { headers, body: plain } = await fetch(path, MAX_DOCUMENT_BYTES, host);
    if (!plain) return undefined;
    const { body, inlined, left } = await inliner.inline({ path: path.split('?', 1)[0], host, headers, body: plain });
    if (left.includes('unavailable')) return undefined;
    return { size: body.length, ...(compress && inlined.length > 0 && gzipSizesOf(body, headers)), inlined };
  };

  const pages = contents.pages.filter(({ outline }) => outline!.inlinable.length > 0);
  const inlinings = new Map<string, Inlining>();
  let [done, unsized] = [0, 0];
  await inTurns(pages, async (page) => {
    const shared = await inliner.surroundings.sharedImages(page.path.split('?', 1)[0], host);
    if (!page.outline!.inlinable.every((path) => shared.has(path))) {
      const loads = Array.from(loadsOf(page, contents), ([path, object]) => [object?.version, shared.has(path)]);
      const version = hash('sha1', JSON.stringify([page.version, loads]));
      const inlining = await reuse.inlinings.of(page.key, version, () => measure(page).catch(() => undefined));
      if (!inlining) unsized++;
      else if (inlining.inlined.length > 0) inlinings.set(page.key, inlining);
    }
    onProgress?.(++done, pages.length);
  });
  return { inlinings, unsized };
}
