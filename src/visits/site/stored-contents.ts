import { posix } from 'node:path';
import { decodePath, encodePath, INDEX_PAGE } from '../../catalog/key.js';
import { candidateKeys } from '../../origin/candidates.js';
import type { ListedObject } from '../../origin/origin.js';
import { rootAt } from '../../pages/addresses.js';
import { MAX_DOCUMENT_BYTES, outlineOf } from '../../pages/outline.js';
import type { PublicFetch } from '../inlining/public-fetch.js';
import { inTurns, type Reuse } from './reuse.js';
import type { Contents, SiteObject } from './contents.js';

/** Parsed at each change, and kept between listings. */
const MAX_PAGES = 20_000;
const MAX_PAGE_BYTES = 512 * 1024 * 1024;
/** Held while the listing passes, so that a page's references can be looked up. */
const MAX_HELD_OBJECTS = 500_000;
const PAGE_NAME = /\.x?html?$/i;
const STYLE_OR_SCRIPT_NAME = /\.(?:css|m?js)$/i;
/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=@-[\]-_a-z|~]+/g;

function pathOf(key: string): string {
  const path = key.endsWith(`/${INDEX_PAGE}`) ? key.slice(0, -INDEX_PAGE.length) : key;
  return path.replace(ESCAPED_BY_CLIENTS, encodePath);
}

/** The objects of a folder or a bucket, gathered from its listing. */
export class StoredContents {
  readonly held = new Map<string, ListedObject>();
  readonly warnings: string[] = [];
  readonly #pages: ListedObject[] = [];
  #pageBytes = 0;
  #skippedPages = 0;
  #skippedExample = '';
  #count = 0;

  /** False for an object that there is no room to hold. */
  add(object: ListedObject): boolean {
    this.#count++;
    const isPage = PAGE_NAME.test(object.key) && object.size <= MAX_DOCUMENT_BYTES;
    const read = isPage && this.#pages.length < MAX_PAGES && (this.#pageBytes += object.size) <= MAX_PAGE_BYTES;
    if (read) this.#pages.push(object);
    else if (isPage && this.#skippedPages++ === 0) this.#skippedExample = object.key;
    if (!read && this.held.size >= MAX_HELD_OBJECTS) return false;
    this.held.set(object.key, object);
    return true;
  }

  /** Reads the pages, and the stylesheets and scripts that they lead to, unless they are as they were. */
  async read(fetch: PublicFetch, reuse: Reuse, onProgress?: (done: number, total: number) => void): Promise<Contents> {
    const objects = new Map<string, SiteObject>();
    const described = (listed: ListedObject): SiteObject => {
      const { key, size, gzipSize, version = String(size) } = listed;
      return { key, path: pathOf(key), size, gzipSize, version };
    };
    const keys = new Map<string, string | undefined>();
    const find = (path: string): SiteObject | undefined => {
      if (!keys.has(path)) keys.set(path, this.#keyAt(path));
      const key = keys.get(path);
      if (key === undefined) return undefined;
      if (!objects.has(key)) objects.set(key, described(this.held.get(key)!));
      return objects.get(key);
    };
    const root = rootAt(undefined);
    const queued = new Set(this.#pages.map(({ key }) => key));
    let done = 0;
    const readOne = async (key: string): Promise<void> => {
      const object = described(this.held.get(key)!);
      const outline = await reuse.outlines
        .of(key, object.version, async () => {
          const { headers, body } = await fetch(encodePath(key), MAX_DOCUMENT_BYTES);
          return body && outlineOf(body, headers, root, object.path);
        })
        .catch(() => undefined);
      objects.set(key, { ...object, outline });
      for (const path of outline?.loads ?? []) {
        const load = find(path)?.key;
        if (load !== undefined && STYLE_OR_SCRIPT_NAME.test(load)) queued.add(load);
      }
      onProgress?.(++done, queued.size);
    };
    await inTurns(queued, readOne);
    if (this.#skippedPages > 0) {
      const counts = `${this.#pages.length} of the ${this.#pages.length + this.#skippedPages} pages`;
      this.warnings.push(`Only ${counts} were read, so the rest are left out of the figures on visits.`);
    }
    const pages = this.#pages.map(({ key }) => objects.get(key)!).filter(({ outline }) => outline?.isPage);
    const byKey = new Map(pages.map((page) => [page.key, page]));
    return {
      pages,
      objectCount: this.#count - this.#skippedPages,
      unread: this.#skippedPages > 0 ? { pages: this.#skippedPages, example: this.#skippedExample } : undefined,
      find,
      pageAt: (path) => byKey.get(find(path)?.key ?? ''),
      isMissing: (path) => !find(path),
    };
  }

  #keyAt(path: string): string | undefined {
    const candidates = candidateKeys(posix.normalize(decodePath(path.split('?', 1)[0])));
    return candidates.find(({ key, answer }) => answer !== 'not-found' && this.held.has(key))?.key;
  }
}
