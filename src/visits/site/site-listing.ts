import { LRUCache } from 'lru-cache';
import { quoted } from '../../catalog/bad-input.js';
import type { SiteMap } from '../../observer/site.js';
import type { CrawlOptions } from '../../origin/crawl/options.js';
import { listingFailure, listObjects } from '../../origin/list.js';
import { openOrigin } from '../../origin/open.js';
import type { ListedObject, Origin, OriginOptions } from '../../origin/origin.js';
import { originIdentity, rootOf, type OriginSpec } from '../../origin/spec.js';
import { publicFetchOf, type PublicFetch } from '../inlining/public-fetch.js';
import type { Contents } from './contents.js';
import { asCrawler, crawledContents } from './crawled-contents.js';
import { inlinedSizes } from './inlined-sizes.js';
import { Reuse } from './reuse.js';
import { mapSite, type Inlining } from './site-map.js';
import { StoredContents } from './stored-contents.js';

/** Plain data, so that a worker thread can list. */
export interface SiteOptions {
  readonly compress: boolean;
  readonly inlineImages?: boolean;
  /** Needed for an HTTP origin. */
  readonly crawl?: CrawlOptions;
  /** They decide what may be inlined, as a Content-Security-Policy among `responseHeaders` does. */
  readonly originOptions?: Pick<OriginOptions, 'cacheControl' | 'responseHeaders'>;
}

type OnProgress = (done: number, total: number) => void;

const READ_TIMEOUT_MS = 30_000;
/** For sizing a folder's or a bucket's changed pages. Those that are left are sized by the next listing. */
const MAX_SIZING_MS = 5 * 60_000;

/** A thread lists one site, but for tests. */
const reuseBySite = new LRUCache<string, Reuse>({ max: 4, memoMethod: () => new Reuse() });

/** The objects of a folder, a bucket or a crawl, at the sizes that they are sent. Iterate it once. */
export class SiteListing implements AsyncIterable<ListedObject> {
  /** Set once the listing has ended, where the objects make a website. */
  map: SiteMap | undefined;
  /** What the listing lacks, and why. */
  readonly warnings: string[] = [];
  readonly #reuse: Reuse;
  #origin: Promise<Origin> | undefined;

  constructor(
    private readonly spec: OriginSpec,
    private readonly options: SiteOptions,
    private readonly onProgress?: OnProgress,
  ) {
    this.#reuse = reuseBySite.memo(originIdentity(spec) + JSON.stringify(options));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ListedObject> {
    const { spec, options, onProgress } = this;
    const reuse = this.#reuse;
    try {
      if (spec.kind === 'http') {
        if (!options.crawl) throw new Error('an HTTP origin is listed only with --crawl');
        const request = { ...options.crawl, compress: options.compress, earlier: reuse.crawled, onProgress };
        const { crawl } = await import('../../origin/crawl/crawl.js');
        reuse.crawled = await crawl(spec, request);
        this.warnings.push(...reuse.crawled.warnings);
        const contents = crawledContents(reuse.crawled);
        yield* this.#asSent(contents.objects, contents);
      } else if (spec.kind === 's3' && !options.inlineImages) {
        // Each read of a bucket is billed, so its pages are read only where their sizes depend on it.
        yield* listObjects(spec, options);
      } else {
        const stored = new StoredContents();
        for await (const object of listObjects(spec, options)) if (!stored.add(object)) yield object;
        const contents = await stored.read(this.#fetch, reuse, onProgress);
        this.warnings.push(...stored.warnings);
        yield* this.#asSent(stored.held.values(), contents);
      }
    } catch (cause) {
      throw listingFailure(spec, cause);
    } finally {
      await this.#origin?.then(
        (origin) => origin.close?.(),
        () => {},
      );
    }
  }

  readonly #fetch: PublicFetch = async (...request) => {
    this.#origin ??= openOrigin(this.spec, { ...this.options.originOptions, timeoutMs: READ_TIMEOUT_MS });
    return publicFetchOf(await this.#origin)(...request);
  };

  async *#asSent(objects: Iterable<ListedObject>, contents: Contents): AsyncGenerator<ListedObject> {
    const inlinings = this.options.inlineImages ? await this.#inline(contents) : undefined;
    this.#reuse.outlines.endListing();
    this.#reuse.inlinings.endListing();
    const { map, isWebsite, deadFonts } = mapSite(contents, { inlinings });
    if (isWebsite) this.map = map;
    if (isWebsite && deadFonts.length > 0) {
      this.warnings.push(
        `Stylesheets name fonts that were not found, such as ${quoted(deadFonts[0])}. A browser asks for a missing font ` +
          'on every page that uses it, which tells pages apart, and the figure on visits leaves that out.',
      );
    }
    // Nobody asks for these any more, so they are no cover, and no part of what the budget is a share of.
    const absorbed = new Set(inlinings && map.absorbed);
    for (const object of objects) {
      const { key } = object;
      const { size, gzipSize = size } = inlinings?.get(key) ?? object;
      const sameForGzip = gzipSize === size && this.spec.kind !== 'http';
      if (!absorbed.has(key)) yield sameForGzip ? { key, size } : { key, size, gzipSize };
    }
  }

  async #inline(contents: Contents): Promise<Map<string, Inlining>> {
    const { spec, options, onProgress } = this;
    const { crawled } = this.#reuse;
    const root = spec.kind === 'http' ? rootOf(spec) : undefined;
    const deadline = performance.now() + (root ? options.crawl!.maxTimeMs : MAX_SIZING_MS);
    const fetch = root ? asCrawler(this.#fetch, root, crawled!, options.crawl!.connections, deadline) : this.#fetch;
    const sizing = { compress: options.compress, host: root?.host, deadline, onProgress };
    const { inlinings, unsized } = await inlinedSizes(contents, fetch, this.#reuse, sizing);
    if (unsized > 0) {
      this.warnings.push(`${unsized} of the pages could not be read with their images, and are sized without them.`);
    }
    return inlinings;
  }
}
