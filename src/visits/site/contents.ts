import type { OnProgress } from '../../catalog/files/text-file.js';
import type { FoundObject } from '../../origin/crawl/finding.js';
import type { CrawlOptions } from '../../origin/crawl/options.js';
import type { ListedObject, OriginOptions } from '../../origin/origin.js';
import type { Outline } from '../../pages/outline.js';
import type { Patterns } from '../../pages/patterns.js';
import type { PublicFetch } from '../inlining/public-fetch.js';
import type { RecordedVisit } from '../visits-file.js';
import type { Reuse } from './reuse.js';

/** With fewer pages, a store is files with some HTML among them. */
export const MIN_PAGES = 5;
/** Stylesheets and frames load more, and may do so in a circle. */
const MAX_LOADS_PER_PAGE = 2_000;

export interface ListingOptions {
  readonly compress: boolean;
  readonly inlineImages?: boolean;
  /** Needed for an HTTP origin. */
  readonly crawl?: CrawlOptions;
  readonly patterns?: Patterns;
  /** They decide what may be inlined, as a Content-Security-Policy among `responseHeaders` does. */
  readonly originOptions?: Omit<OriginOptions, 'timeoutMs' | 'warn'>;
}

/** What one listing works with. */
export interface Reader {
  readonly options: ListingOptions;
  readonly visits: readonly RecordedVisit[];
  readonly reuse: Reuse;
  readonly fetch: PublicFetch;
  readonly onProgress?: OnProgress;
}

export interface SiteObject extends ListedObject, Partial<Pick<FoundObject, 'directSize' | 'variesOnCookie'>> {
  /** As a client asks for it. */
  readonly path: string;
  readonly version: string;
  readonly outline?: Outline;
}

/** A site's objects, and how its addresses lead to them. */
export interface Contents {
  /** Iterate it once. */
  readonly objects: Iterable<ListedObject>;
  readonly pages: readonly SiteObject[];
  /** The text of each HLS playlist by its key, deflated. */
  readonly playlists: ReadonlyMap<string, Buffer>;
  readonly warnings: readonly string[];
  /** The name by which pages may address their own site. A folder or a bucket has none. */
  readonly host?: string;
  readonly lacksSource?: boolean;
  readonly fetch: PublicFetch;
  /** Of every kind, whether or not `find` knows them. */
  readonly objectCount: number;
  /** How many pages or links were not read, for a limit, and one of them. */
  readonly unread?: { readonly pages: number; readonly example: string };
  readonly find: (path: string) => SiteObject | undefined;
  /** The one of `pages` that a path shows, through redirects and its other addresses. */
  readonly pageAt: (path: string) => SiteObject | undefined;
  /** Whether a path is known to answer with an error. A crawl does not know that of a path that it did not ask for. */
  readonly isMissing: (path: string) => boolean;
}

/** Undefined for a path that leads to no known object. A browser asks for it all the same. */
export type Loads = ReadonlyMap<string, SiteObject | undefined>;

/** All that a page's markup loads, by path, through its stylesheets and frames. */
export function loadsOf(page: SiteObject, { find }: Contents): Loads {
  const loads = new Map<string, SiteObject | undefined>();
  const add = ({ outline }: SiteObject): void => {
    for (const path of outline?.loads ?? []) if (loads.size < MAX_LOADS_PER_PAGE) loads.set(path, find(path));
  };
  add(page);
  for (const object of loads.values()) if (object && object !== page) add(object);
  return loads;
}

export const sentSize = ({ size, gzipSize }: Pick<SiteObject, 'size' | 'gzipSize'>): number => gzipSize ?? size;
