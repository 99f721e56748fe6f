import type { Outline } from '../../pages/outline.js';
import { stringLength } from '../../wire/heads/hpack.js';
import { MAX_INLINED_IMAGE_BYTES, MAX_INLINED_PAGE_BYTES } from '../inlining/page-inliner.js';

/** With fewer pages, or a smaller share of the files reached from them, a store is files with some HTML among them. */
const MIN_PAGES = 5;
const MIN_REACHED_SHARE = 0.25;
/** A reader's browser holds what this share of the pages load. */
const CACHED_WHEN_LOADED_BY = 0.1;
/** Stylesheets and frames load more, and may do so in a circle. */
const MAX_LOADS_PER_PAGE = 2_000;

const WEB_FONT = /\.woff2?(?:\?|$)/i;

/** A file of the site. `size` is what a browser is sent, before padding. */
export interface SiteFile {
  readonly key: string;
  readonly size: number;
}

/** What a browser fetches for one page, with the site's shared files in its cache. */
export interface Visit {
  readonly size: number;
  readonly loads: readonly SiteFile[];
}

export interface MappedPage {
  readonly key: string;
  /** The bytes that its path takes in an HTTP/2 request. */
  readonly requestLength: number;
  readonly apart: Visit;
  /** Exact where the map is `inlined`, and otherwise an estimate. */
  readonly inlined: Visit;
}

/** Plain data. */
export interface SiteMap {
  readonly pages: readonly MappedPage[];
  /** Whether the listing's sizes are those of pages with their images inlined. */
  readonly inlined: boolean;
  readonly sharedFiles: number;
  /** The keys of images that nothing asks for once they are inlined. */
  readonly absorbed: readonly string[];
}

export interface SiteObject {
  readonly key: string;
  /** As a client asks for it. */
  readonly path: string;
  readonly size: number;
  readonly gzipSize?: number;
  readonly version: string;
  readonly outline?: Outline;
}

/** A site's objects, and how its addresses lead to them. */
export interface Contents {
  readonly pages: readonly SiteObject[];
  /** Of every kind, whether or not `find` knows them. */
  readonly objectCount: number;
  readonly find: (path: string) => SiteObject | undefined;
}

export interface Inlining {
  readonly size: number;
  readonly gzipSize?: number;
  /** The paths of the images that the page holds. */
  readonly inlined: readonly string[];
}

const sentSize = ({ size, gzipSize }: Pick<SiteObject, 'size' | 'gzipSize'>): number => gzipSize ?? size;

/** All that a page loads, by path, through its stylesheets and frames. An address that leads nowhere is still asked. */
export function loadsOf(page: SiteObject, { find }: Contents): Map<string, SiteObject | undefined> {
  const loads = new Map<string, SiteObject | undefined>();
  const add = ({ outline }: SiteObject): void => {
    for (const path of outline?.loads ?? []) if (loads.size < MAX_LOADS_PER_PAGE) loads.set(path, find(path));
  };
  add(page);
  for (const object of loads.values()) if (object && object !== page) add(object);
  return loads;
}

/** gzip wins back nearly all that base64 adds. */
function estimateInlining(page: SiteObject, contents: Contents, shared: Set<string>): Inlining {
  let [size, gzipSize] = [page.size, sentSize(page)];
  const inlined = (page.outline?.inlinable ?? []).filter((path) => {
    const image = contents.find(path);
    const written = Math.ceil(((image?.size ?? 0) * 4) / 3);
    if (
      !image ||
      shared.has(image.key) ||
      image.size > MAX_INLINED_IMAGE_BYTES ||
      size + written > MAX_INLINED_PAGE_BYTES
    )
      return false;
    size += written;
    gzipSize += sentSize(image);
    return true;
  });
  return { size, gzipSize: sentSize(page) < page.size ? gzipSize : undefined, inlined };
}

/** `inlinings` are by page key, where pages are sent inlined. `isWebsite` is false for stray pages among other files. */
export function mapSite(
  contents: Contents,
  inlinings?: ReadonlyMap<string, Inlining>,
): { map: SiteMap; isWebsite: boolean; deadFonts: string[] } {
  const loaded = contents.pages.map((page) => loadsOf(page, contents));
  const users = new Map<string, number>();
  for (const loads of loaded) {
    for (const key of new Set(Array.from(loads, ([path, object]) => object?.key ?? path))) {
      users.set(key, (users.get(key) ?? 0) + 1);
    }
  }
  const least = Math.max(2, CACHED_WHEN_LOADED_BY * contents.pages.length);
  const shared = new Set([...users.keys()].filter((key) => users.get(key)! >= least));

  const stillAsked = new Set<string>();
  const pages = contents.pages.map((page, index): MappedPage => {
    const visitOf = (size: number, held: readonly string[]): Visit => {
      const files = new Map<string, SiteFile>();
      for (const [path, object] of loaded[index]) {
        const key = object?.key ?? path;
        if (!shared.has(key) && !held.includes(path)) files.set(key, { key, size: object ? sentSize(object) : 0 });
      }
      return { size, loads: [...files.values()] };
    };
    const inlining = inlinings
      ? (inlinings.get(page.key) ?? { ...page, inlined: [] })
      : estimateInlining(page, contents, shared);
    for (const [path, object] of loaded[index])
      if (object && !inlining.inlined.includes(path)) stillAsked.add(object.key);
    return {
      key: page.key,
      requestLength: stringLength(page.path),
      apart: visitOf(sentSize(page), []),
      inlined: visitOf(sentSize(inlining), inlining.inlined),
    };
  });

  const documents = new Set([...contents.pages, ...loaded.flatMap((loads) => [...loads.values()])]);
  const links = new Set<string>();
  for (const document of documents) for (const link of document?.outline?.links ?? []) links.add(link);
  const linked = new Set([...links].flatMap((path) => contents.find(path)?.key ?? []));
  const present = [...documents].flatMap((object) => (object && users.has(object.key) ? object.key : []));
  const absorbed = present.filter((key) => !stillAsked.has(key) && !linked.has(key));
  const reached = new Set([...pages.map(({ key }) => key), ...present, ...linked]);
  return {
    map: { pages, inlined: inlinings !== undefined, sharedFiles: shared.size, absorbed },
    deadFonts: [...links].filter((path) => WEB_FONT.test(path) && !contents.find(path)),
    isWebsite: pages.length >= MIN_PAGES && reached.size >= MIN_REACHED_SHARE * contents.objectCount,
  };
}
