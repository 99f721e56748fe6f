import type { Outline } from '../../pages/outline.js';

/** Stylesheets and frames load more, and may do so in a circle. */
const MAX_LOADS_PER_PAGE = 2_000;

export interface SiteObject {
  readonly key: string;
  /** As a client asks for it. */
  readonly path: string;
  readonly size: number;
  readonly gzipSize?: number;
  /** Where it may not be compressed: what gzip would have made of it. */
  readonly directSize?: number;
  readonly variesOnCookie?: boolean;
  readonly version: string;
  readonly outline?: Outline;
}

/** A site's objects, and how its addresses lead to them. */
export interface Contents {
  readonly pages: readonly SiteObject[];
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
