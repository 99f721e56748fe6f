/** A file that a page loads. */
export interface SiteFile {
  readonly key: string;
  /** What a browser is sent, before padding. */
  readonly size: number;
  /** The bytes that its address takes in an HTTP/2 request. By default, those of its key. */
  readonly requestLength?: number;
  /** What a browser is sent without sizeveil, where that is less: the origin compresses it, and we may not. */
  readonly directSize?: number;
  /** It has `Vary: Cookie`, so a browser fetches it again whenever the cover cookie changes. */
  readonly variesOnCookie?: boolean;
  /** `--inline-images` would have every page load it. */
  readonly preloadable?: boolean;
  /** It answers with an error, which no cache keeps. Its size is 0. */
  readonly missing?: boolean;
}

/** What a browser fetches for one page, with the site's shared files in its cache. */
export interface Visit {
  readonly size: number;
  readonly loads: readonly SiteFile[];
}

export interface MappedPage {
  readonly key: string;
  /** As a browser asks for it, from the site's root. By default, its key. */
  readonly path?: string;
  /** The bytes that its path takes in an HTTP/2 request. */
  readonly requestLength: number;
  readonly apart: Visit;
  /** Exact where the map is `inlined`, and otherwise an estimate. */
  readonly inlined: Visit;
  /** As for a file, with no image inlined. */
  readonly directSize?: number;
  /** The other pages that it links to, each once, as indexes in `SiteMap.pages`. */
  readonly links?: ArrayLike<number>;
  /** The shared files that it loads when the cache is empty, as indexes in `SiteMap.shared`. */
  readonly shared?: ArrayLike<number>;
  /** Those of `shared` that it loads only because `--inline-images` has it preload them. */
  readonly preloaded?: readonly number[];
  /** Recorded where a script handles links: all that a click fetches, in place of the page and its loads. */
  readonly clicked?: readonly SiteFile[];
}

/** What a site does that the model cannot follow. */
export interface SiteGap {
  /** `cover-blocked`: the page's Content-Security-Policy forbids the fetch that covers requests behind a CDN. */
  readonly cause:
    | 'scripts'
    | 'fonts'
    | 'missing-fonts'
    | 'responsive-images'
    | 'media'
    | 'other-hosts'
    | 'cover-blocked'
    | 'partial-crawl';
  /** How many pages have it. */
  readonly pages: number;
  /** The key of one of them. */
  readonly example?: string;
}

/** A website as the observer knows it. Plain data. */
export interface SiteMap {
  readonly pages: readonly MappedPage[];
  /** Whether the listing's sizes are those of pages with their images inlined. */
  readonly inlined: boolean;
  readonly sharedFiles: number;
  /** The files that a reader's browser holds after the first page. */
  readonly shared?: readonly SiteFile[];
  /** The keys of images that nothing asks for once they are inlined. */
  readonly absorbed: readonly string[];
  /** Whether loads come from a browser's record, and not from the pages' markup alone. */
  readonly recorded?: boolean;
  readonly gaps?: readonly SiteGap[];
}
