import type { OnProgress } from '../../catalog/files/text-file.js';
import { inflateSync } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { quoted } from '../../catalog/bad-input.js';
import type { SiteMap } from '../../observer/site.js';
import { listingFailure, listObjects } from '../../origin/list.js';
import { openOrigin } from '../../origin/open.js';
import type { ListedObject, Origin } from '../../origin/origin.js';
import { isAppSpec, originIdentity, type OriginSpec } from '../../origin/spec.js';
import type { PlaylistReader } from '../../video/library.js';
import { publicFetchOf, type PublicFetch } from '../inlining/public-fetch.js';
import type { RecordedVisit } from '../visits-file.js';
import type { Contents, ListingOptions, Reader } from './contents.js';
import { inlinedSizes } from './inlined-sizes.js';
import { matchRecords } from './records.js';
import { Reuse } from './reuse.js';
import { mapSite } from './site-map.js';
import { StoredContents } from './stored-contents.js';

/** Plain data, so that a worker thread can list. */
export interface SiteOptions extends ListingOptions {
  /** The file of `--visits`. */
  readonly visits?: string;
}

const READ_TIMEOUT_MS = 30_000;

/** More than the sites of one process, which one thread lists in turn. */
const reuseBySite = new LRUCache<string, Reuse>({ max: 256, memoMethod: () => new Reuse() });

/** The objects of a folder, a bucket or a crawl, at the sizes that they are sent. Iterate it once. */
export class SiteListing implements AsyncIterable<ListedObject> {
  /** Set once the listing has ended, where the objects make a website. */
  map: SiteMap | undefined;
  /** Its pages, even where they are too few of its files to make it one. */
  pages: SiteMap['pages'] = [];
  /** What the listing lacks, and why. */
  readonly warnings: string[] = [];
  /** Set where a sitemap failed, and no earlier listing tells what it names. */
  lacksSource = false;
  /** Works once the listing has ended. */
  readPlaylist: PlaylistReader = () => Promise.resolve(undefined);
  readonly #reader: Reader;
  #origin: Promise<Origin> | undefined;

  constructor(
    private readonly spec: OriginSpec,
    { records: visits = [], ...options }: ListingOptions & { readonly records?: readonly RecordedVisit[] },
    onProgress?: OnProgress,
  ) {
    const reuse = reuseBySite.memo(originIdentity(spec) + JSON.stringify(options));
    this.#reader = { options, reuse, visits, fetch: this.#fetch, onProgress };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ListedObject> {
    const { spec } = this;
    try {
      if (isAppSpec(spec)) {
        const { crawlContents } = await import('./crawled-contents.js');
        yield* this.#asSent(await crawlContents(spec, this.#reader));
        return;
      }
      const stored = new StoredContents(this.#reader);
      for await (const object of listObjects(spec, this.#reader.options)) if (!stored.add(object)) yield object;
      yield* this.#asSent(await stored.read());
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
    this.#origin ??= openOrigin(this.spec, { ...this.#reader.options.originOptions, timeoutMs: READ_TIMEOUT_MS });
    return publicFetchOf(await this.#origin, { 'sizeveil-count': 'no' })(...request);
  };

  async *#asSent(contents: Contents): AsyncGenerator<ListedObject> {
    const { options, reuse, visits } = this.#reader;
    const sized = options.inlineImages ? await inlinedSizes(contents, this.#reader) : undefined;
    const matched = visits.length > 0 ? matchRecords(visits, contents) : undefined;
    reuse.documents.endListing();
    reuse.inlinings.endListing();
    const { map, isWebsite, deadFonts } = mapSite(contents, sized?.inlinings, matched?.records);
    const { playlists } = contents;
    this.readPlaylist = (key) =>
      Promise.resolve(playlists.has(key) ? inflateSync(playlists.get(key)!).toString() : undefined);
    this.lacksSource = contents.lacksSource === true;
    this.warnings.push(...contents.warnings, ...(sized?.warnings ?? []), ...(matched?.warnings ?? []));
    this.pages = map.pages;
    if (isWebsite) this.map = map;
    if (isWebsite && deadFonts.length > 0) {
      this.warnings.push(
        `Stylesheets name fonts that were not found, such as ${quoted(deadFonts[0])}. A browser asks for a missing font ` +
          'on every page that uses it, which tells pages apart, and the figure on visits leaves that out.',
      );
    }
    // Nobody asks for these any more, so they are no company, and no part of what the budget is a share of.
    const absorbed = new Set(sized && map.absorbed);
    for (const { key, version, ...listed } of contents.objects) {
      const inlining = sized?.inlinings.get(key);
      const { size, gzipSize } = inlining ?? listed;
      if (!absorbed.has(key)) yield { key, size, gzipSize, version: inlining?.version ?? version };
    }
  }
}
