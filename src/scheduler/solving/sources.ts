import { NOTHING_STATED, type Stated, statedByFile, statedByListing } from '../../learning/stated.js';
import { messageOf } from '../../errors.js';
import type { ListedObject } from '../../origin/origin.js';
import type { OriginSpec } from '../../origin/spec.js';
import type { SiteListing } from '../../visits/site/site-listing.js';
import type { SiteMap } from '../../visits/site/site-map.js';
import { CatalogFile } from './catalog-file.js';
import { listedOrigin, mayCompress, type SolvingOptions } from '../options.js';
import type { Warnings } from '../status.js';

/** A bucket or a site that was listed this recently is taken to be down, and not closed to listing for good. */
const LISTING_GRACE_MS = 24 * 3_600_000;

/** With fewer of its keys in the listing than this, a catalog file was probably made for another prefix. */
const MIN_MATCHED_SHARE = 0.5;

export interface Reading {
  readonly stated: Stated;
  readonly warnings: Warnings;
  readonly site?: SiteMap;
  /** 0 where there is no listing. */
  readonly listedAt: number;
  /** A bucket or a site that cannot be listed is served from the file and traffic. */
  readonly unlisted: boolean;
}

/** The origin's listing and the catalog file. */
export class Sources {
  readonly file: CatalogFile;
  #byFile?: { catalog: object; stated: Stated };

  constructor(private readonly options: SolvingOptions) {
    this.file = new CatalogFile(options.catalog);
  }

  /** `isRequested` picks the objects to keep from a listing that is over the cap. */
  async read(lastListedAt: () => Promise<number>, isRequested: (key: string) => boolean): Promise<Reading> {
    const warnings: Warnings = {};
    try {
      await this.file.refresh();
    } catch (error) {
      if (!this.file.catalog) throw error;
      warnings.file = `The catalog file could not be read again, so its last good content is used: ${messageOf(error)}`;
    }
    warnings.format = this.file.catalog?.warnings?.join(' ') || undefined;
    const origin = listedOrigin(this.options);
    if (!origin) return { stated: this.fromFile(warnings), warnings, listedAt: 0, unlisted: false };
    try {
      const { compress, inlineImages, crawl, originOptions } = this.options;
      const { SiteListing } = await import('../../visits/site/site-listing.js');
      const listing = new SiteListing(origin, { compress, inlineImages, crawl, originOptions });
      const stated = await this.#fromListing(origin, listing, isRequested, warnings);
      warnings.site = listing.warnings.join(' ') || undefined;
      return { stated, site: listing.map, warnings, listedAt: Date.now(), unlisted: false };
    } catch (error) {
      if (origin.kind === 'folder' || Date.now() - (await lastListedAt()) < LISTING_GRACE_MS) throw error;
      const failure = origin.kind === 's3' ? 'The bucket cannot be listed' : 'The site cannot be crawled';
      const effect = this.file.catalog
        ? 'sizes come from the catalog file and traffic'
        : 'no scheme is solved, and sizes are padded to the grid, until traffic has shown its objects';
      warnings.listing = `${failure}, so ${effect}: ${messageOf(error)}`;
      return { stated: this.fromFile(warnings), warnings, listedAt: 0, unlisted: true };
    }
  }

  fromFile(warnings: Warnings = {}): Stated {
    const { catalog } = this.file;
    if (!catalog) return NOTHING_STATED;
    warnings.cap = this.#capWarning(catalog.keys.length);
    if (this.#byFile?.catalog !== catalog) {
      const gzipSizes = mayCompress(this.options) ? catalog.known?.gzipSizes : undefined;
      this.#byFile = { catalog, stated: statedByFile(catalog, this.options.maxObjects, gzipSizes) };
    }
    return this.#byFile.stated;
  }

  async #fromListing(
    origin: OriginSpec,
    source: SiteListing,
    isRequested: (key: string) => boolean,
    warnings: Warnings,
  ): Promise<Stated> {
    const { maxObjects } = this.options;
    const file = this.file.catalog?.weighted ? this.file.catalog : undefined;
    const objects: ListedObject[] = [];
    const latecomers: ListedObject[] = [];
    let fileKeys: Set<string> | undefined;
    const isWanted = ({ key }: ListedObject): boolean =>
      isRequested(key) || (fileKeys ??= new Set(file?.keys)).has(key);
    let listed = 0;
    for await (const object of source) {
      if (++listed <= maxObjects) objects.push(object);
      else if (latecomers.length < maxObjects && isWanted(object)) latecomers.push(object);
    }
    for (let index = objects.length - 1; index >= 0 && latecomers.length > 0; index--) {
      if (!isWanted(objects[index])) objects[index] = latecomers.pop()!;
    }
    // A crawl finds only what is linked, so the file and traffic may know more.
    const isWhole = origin.kind !== 'http';
    if (!isWhole) {
      const unlinked = this.#beyond(objects);
      listed += unlinked.length;
      for (const object of unlinked) if (objects.length < maxObjects) objects.push(object);
    }
    warnings.cap = this.#capWarning(listed);

    const listing = {
      keys: objects.map(({ key }) => key),
      sizes: Float64Array.from(objects, ({ size }) => size),
      gzipSizes: Float64Array.from(
        objects,
        ({ size, gzipSize }) => gzipSize ?? (origin.kind === 'folder' ? size : NaN),
      ),
    };
    const stated = statedByListing(listing, file);
    if (file && stated.matched < MIN_MATCHED_SHARE * Math.min(file.keys.length, maxObjects)) {
      warnings.match =
        `Only ${stated.matched} of the catalog file's ${file.keys.length} keys are in the origin's listing, and the ` +
        'weights of the rest are unused. A key is the path that a client asks the proxy for.';
    }
    return { ...stated, listed: isWhole };
  }

  /** The file's objects that are not among these. */
  #beyond(objects: readonly ListedObject[]): ListedObject[] {
    const found = new Set(objects.map(({ key }) => key));
    const { keys, sizes, gzipSizes } = this.fromFile();
    return keys.flatMap((key, row) => (found.has(key) ? [] : { key, size: sizes[row], gzipSize: gzipSizes[row] }));
  }

  #capWarning(objects: number): string | undefined {
    const { maxObjects } = this.options;
    if (objects <= maxObjects) return undefined;
    return `There are ${objects} objects but the catalog holds ${maxObjects} (max-objects). The rest are padded too, but are left out of the solving and of these figures.`;
  }
}
