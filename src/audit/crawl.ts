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

/** The crawler gives its cause as text. */
const NEXT_STEPS = [
  [/certificate/, 'For a test certificate, give --ca FILE or --insecure.'],
  [/no sitemap names a page/, 'For a bucket or other files without links, give --catalog FILE.'],
] as const;

function withNextStep(error: unknown): unknown {
  if (!(error instanceof SizeveilError)) return error;
  const step = NEXT_STEPS.find(([cause]) => cause.test(error.message))?.[1];
  return step ? new SizeveilError(error.code, `${error.message}. ${step}`, { cause: error }) : error;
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
  try {
    for await (const object of listing) objects.push(object);
  } catch (error) {
    throw withNextStep(error);
  }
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
