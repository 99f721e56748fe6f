import { hash } from 'node:crypto';
import { countOf } from '../../catalog/bad-input.js';
import { withoutQuery } from '../../http/target.js';
import { gzipSizesOf } from '../../origin/crawl/true-sizes.js';
import { MAX_DOCUMENT_BYTES } from '../../pages/outline.js';
import { PageInliner } from '../inlining/page-inliner.js';
import { loadsOf, type Contents, type Reader, type SiteObject } from './contents.js';
import { workThrough, type Inlining } from './reuse.js';
import { imageRulesIn } from './style-images.js';

/** For a folder's or a bucket's changed pages. Those that are left are sized by the next listing. */
const MAX_SIZING_MS = 5 * 60_000;

/** Says where inlining gains nothing. */
function notesOnGain({ pages }: Contents, inlinedPages: number): string[] {
  const responsive = pages.filter(({ outline }) => outline!.unknowns.includes('responsive-images')).length;
  const why = 'The browser chooses among the files of a srcset or a <picture>, so those cannot be inlined.';
  if (responsive > 0)
    return [`--inline-images gains nothing for the responsive images of ${countOf(responsive, 'page')}. ${why}`];
  if (inlinedPages > 0 || pages.length === 0) return [];
  return [
    '--inline-images gains nothing here, since no page has an image of its own that may be inlined. One in an <object> may not.',
  ];
}

/** Sizes each page by the code that sends it. */
export async function inlinedSizes(
  contents: Contents,
  { options, reuse, onProgress }: Reader,
): Promise<{ inlinings: Map<string, Inlining>; warnings: string[] }> {
  const { fetch, host } = contents;
  const deadline = performance.now() + (options.crawl?.maxTimeMs ?? MAX_SIZING_MS);
  const inliner = new PageInliner(fetch);
  const { sampler } = inliner;
  const measure = async ({ path }: SiteObject, version: string): Promise<Inlining | undefined> => {
    if (performance.now() > deadline) return undefined;
    const { headers, body: plain } = await fetch(path, MAX_DOCUMENT_BYTES, host);
    if (!plain) return undefined;
    const page = { path: withoutQuery(path), host, headers, body: plain };
    const { body, inlined, preloaded, left } = await inliner.inline(page);
    if (left.includes('unavailable')) return undefined;
    const sizes = options.compress && body !== plain ? gzipSizesOf(body, headers) : { gzipSize: body.length };
    return { size: body.length, ...sizes, version, inlined, preloaded };
  };

  const styleImages = (page: SiteObject): string[] => imageRulesIn(loadsOf(page, contents)).map(({ path }) => path);
  const pages = contents.pages.filter((page) => page.outline!.inlinable.length + styleImages(page).length > 0);
  const inlinings = new Map<string, Inlining>();
  let [done, unsized] = [0, 0];
  await workThrough(pages, async (page) => {
    const pagePath = withoutQuery(page.path);
    const shared = await sampler.sharedImages(pagePath, host);
    const stylesheets = page.outline!.loads.filter((path) => contents.find(path)?.outline?.imageRules);
    const preloads = await sampler.styleImages(await sampler.stylesheets(stylesheets, host), pagePath, host);
    if (preloads.length > 0 || !page.outline!.inlinable.every((path) => shared.has(path))) {
      const loads = Array.from(loadsOf(page, contents), ([path, object]) => [object?.version, shared.has(path)]);
      const version = hash('sha1', JSON.stringify([page.version, loads, preloads]));
      const inlining = await reuse.inlinings.of(page.key, version, () => measure(page, version).catch(() => undefined));
      if (!inlining) unsized++;
      else if (inlining.inlined.length + inlining.preloaded!.length > 0) inlinings.set(page.key, inlining);
    }
    onProgress?.(++done, pages.length);
  });
  const incomplete = `${unsized} of the pages could not be read with their images, and are sized without them.`;
  return { inlinings, warnings: unsized > 0 ? [incomplete] : notesOnGain(contents, inlinings.size) };
}
