import type { Catalog } from '../catalog/catalog.js';
import { SizeveilError } from '../errors.js';
import type { SiteMap } from '../observer/site.js';
import type { CrawlOptions } from '../origin/crawl/options.js';
import { parseOrigin } from '../origin/spec.js';
import { readLibrary } from '../video/library.js';
import type { Title } from '../video/title.js';
import { SiteListing } from '../visits/site/site-listing.js';
import type { RecordedVisit } from '../visits/visits-file.js';
import type { Site } from './watch/site.js';

/** What there is to audit. */
export interface Audited extends Catalog {
  /** Where a crawl found a website. */
  readonly map?: SiteMap;
  readonly titles?: readonly Title[];
  /** What the crawl left out, and why. */
  readonly crawlWarnings?: readonly string[];
}

/** Finds the objects by the site's sitemaps and links, all equally popular. */
export async function crawlSite(
  { url, ca, insecure, headers }: Site,
  options: CrawlOptions,
  onProgress: (done: number, total: number) => void,
  records?: readonly RecordedVisit[],
): Promise<Audited> {
  const spec = parseOrigin(url.href, { ca: ca?.toString() });
  const listing = new SiteListing(
    spec,
    { compress: false, crawl: { ...options, insecure, headers }, records },
    onProgress,
  );
  const objects = [];
  for await (const object of listing) objects.push(object);
  if (objects.length === 0) {
    const causes = ['the crawl found no object.', ...listing.warnings, 'Name the objects with --catalog.'];
    throw new SizeveilError('SIZEVEIL_BAD_INPUT', causes.join(' '));
  }
  const catalog = {
    keys: objects.map(({ key }) => key),
    sizes: Float64Array.from(objects, ({ size }) => size),
    gzipSizes: Float64Array.from(objects, ({ size, gzipSize = size }) => gzipSize),
    weights: new Float64Array(objects.length).fill(1),
  };
  const { titles, warnings } = await readLibrary(catalog, listing.readPlaylist);
  return { ...catalog, map: listing.map, titles, crawlWarnings: [...listing.warnings, ...warnings] };
}
