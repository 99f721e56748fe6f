import { posix } from 'node:path';
import { deflateSync } from 'node:zlib';
import { encodePath } from '../../catalog/key.js';
import { decodePath, withoutQuery } from '../../http/target.js';
import { variesBy } from '../../http/vary.js';
import { candidateKeys, NOT_FOUND_PAGE } from '../../origin/candidates.js';
import { gzipSizesOf, mayCompress } from '../../origin/crawl/true-sizes.js';
import type { ListedObject } from '../../origin/origin.js';
import { rootAt, withoutIndex } from '../../pages/addresses.js';
import { codingOf } from '../../pages/content-coding.js';
import { MAX_DOCUMENT_BYTES, outlineOf } from '../../pages/outline.js';
import { PageFilter } from '../../pages/patterns.js';
import { sortOutPages } from '../../pages/real-pages.js';
import { isPlaylistKey, MAX_PLAYLIST_BYTES } from '../../video/playlist.js';
import { warningAbout } from '../../video/warning.js';
import { MIN_PAGES, type Contents, type Reader, type SiteObject } from './contents.js';
import { workThrough, type ReadDocument } from './reuse.js';

/** Parsed at each change, and kept between listings. */
const MAX_PAGES = 20_000;
const MAX_PAGE_BYTES = 512 * 1024 * 1024;
const MAX_PLAYLISTS = 100_000;
/** Held while the listing passes, so that a page's references can be looked up. */
const MAX_HELD_OBJECTS = 500_000;
const PAGE_NAME = /\.x?html?$/i;
const STYLE_OR_SCRIPT_NAME = /\.(?:css|m?js)$/i;
/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=@-[\]-_a-z|~]+/g;

function described({ key, size, gzipSize, version = String(size) }: ListedObject): SiteObject {
  return { key, path: withoutIndex(key).replace(ESCAPED_BY_CLIENTS, encodePath), size, gzipSize, version };
}

/** The objects of a folder or a bucket, gathered from its listing. */
export class StoredContents {
  readonly #held = new Map<string, ListedObject>();
  /** Those of the held objects that a page leads to. */
  readonly #reached = new Map<string, SiteObject>();
  readonly #keysByPath = new Map<string, string | undefined>();
  readonly #pages: string[] = [];
  readonly #playlists: string[] = [];
  readonly #filter: PageFilter;
  #unread: Contents['unread'];
  #pageBytes = 0;
  #count = 0;

  constructor(private readonly reader: Reader) {
    this.#filter = new PageFilter(reader.options.patterns);
  }

  /** False for an object that there is no room to hold. */
  add(object: ListedObject): boolean {
    const { key, size } = object;
    const isPage = PAGE_NAME.test(key) && size <= MAX_DOCUMENT_BYTES && this.#filter.admits(key);
    if (isPage && this.#pages.length < MAX_PAGES && (this.#pageBytes += size) <= MAX_PAGE_BYTES) this.#pages.push(key);
    else if (isPage) this.#unread = { pages: (this.#unread?.pages ?? 0) + 1, example: this.#unread?.example ?? key };
    else if (isPlaylistKey(key) && this.#playlists.length < MAX_PLAYLISTS) this.#playlists.push(key);
    this.#count++;
    const isRead = this.#pages.at(-1) === key || this.#playlists.at(-1) === key;
    if (!isRead && this.#held.size >= MAX_HELD_OBJECTS) return false;
    this.#held.set(key, object);
    return true;
  }

  /** Reads the playlists, the pages, and the stylesheets and scripts that they load, unless they are as they were. */
  async read(): Promise<Contents> {
    const { fetch, options, onProgress } = this.reader;
    const queued = new Set([
      ...(options.inlineImages || this.#pages.length >= MIN_PAGES ? this.#pages : []),
      ...this.#playlists,
    ]);
    const playlists = new Map<string, Buffer>();
    const failed: string[] = [];
    let done = 0;
    await workThrough(queued, async (key) => {
      const object = described(this.#held.get(key)!);
      const document = await this.#readDocument(object).catch(() => void failed.push(key));
      const { playlist, ...facts } = document ?? {};
      if (playlist) playlists.set(key, playlist);
      this.#reached.set(key, { ...object, ...facts });
      for (const path of document?.outline?.loads ?? []) {
        const load = this.#find(path)?.key;
        if (load !== undefined && STYLE_OR_SCRIPT_NAME.test(load)) queued.add(load);
      }
      onProgress?.(++done, queued.size);
    });

    // Nobody sets out to read the page for errors, so it is no company.
    const html = this.#pages
      .filter((key) => key !== NOT_FOUND_PAGE)
      .flatMap((key) => (this.#reached.get(key)?.outline?.isPage ? this.#reached.get(key)! : []));
    const { pages, warnings } = sortOutPages(html, this.#filter, (path) => this.#find(path)?.key);
    const byKey = new Map(pages.map((page) => [page.key, page]));
    return {
      objects: this.#objects(),
      pages,
      objectCount: this.#count - (this.#unread?.pages ?? 0) - (html.length - pages.length),
      playlists,
      unread: this.#unread,
      warnings: [...this.#warnings(failed), ...warnings],
      fetch,
      find: this.#find,
      pageAt: (path) => byKey.get(this.#find(path)?.key ?? ''),
      isMissing: (path) => !this.#find(path) && this.#held.size === this.#count,
    };
  }

  *#objects(): Generator<ListedObject> {
    for (const listed of this.#held.values()) {
      yield { ...listed, gzipSize: this.#reached.get(listed.key)?.gzipSize ?? listed.gzipSize };
    }
  }

  #readDocument({ key, path, version, gzipSize }: SiteObject): Promise<ReadDocument | undefined> {
    const { fetch, reuse, options } = this.reader;
    return reuse.documents.of(key, version, async () => {
      const maxBytes = isPlaylistKey(key) ? MAX_PLAYLIST_BYTES : MAX_DOCUMENT_BYTES;
      const { status, headers, body } = await fetch(encodePath(key), maxBytes);
      if (status !== 200) throw new Error(`status ${status}`);
      if (!body) return {};
      // A bucket's listing has no gzip sizes, and a folder's does not know the headers that forbid compression.
      const needsSizes =
        options.compress && codingOf(headers) === '' && (gzipSize === undefined || !mayCompress(headers));
      return {
        ...(needsSizes && gzipSizesOf(body, headers)),
        ...(isPlaylistKey(key)
          ? { playlist: deflateSync(body) }
          : { outline: outlineOf(body, headers, rootAt(undefined), path) }),
        variesOnCookie: variesBy(headers, 'cookie'),
      };
    });
  }

  readonly #find = (path: string): SiteObject | undefined => {
    if (!this.#keysByPath.has(path)) {
      const candidates = candidateKeys(posix.normalize(decodePath(withoutQuery(path))));
      const found = candidates.find(({ key, answer }) => answer !== 'not-found' && this.#held.has(key));
      this.#keysByPath.set(path, found?.key);
    }
    const key = this.#keysByPath.get(path);
    if (key === undefined) return undefined;
    if (!this.#reached.has(key)) this.#reached.set(key, described(this.#held.get(key)!));
    return this.#reached.get(key);
  };

  #warnings(failed: string[]): string[] {
    const cause = 'Some files could not be read, and are left out of the figures on visits';
    const warnings = warningAbout(failed.sort(), 'file', cause);
    if (!this.#unread) return warnings;
    const counts = `${this.#pages.length} of the ${this.#pages.length + this.#unread.pages} pages`;
    return [...warnings, `Only ${counts} were read, so the rest are left out of the figures on visits.`];
  }
}
