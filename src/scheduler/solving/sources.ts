import { fingerprintsOf } from '../../learning/listing-changes.js';
import { NOTHING_STATED, type Stated, statedByFile, statedByListing } from '../../learning/stated.js';
import { messageOf } from '../../errors.js';
import type { SiteMap } from '../../observer/site.js';
import type { ListedObject } from '../../origin/origin.js';
import { abilitiesOf, type OriginSpec } from '../../origin/spec.js';
import { readLibrary } from '../../video/library.js';
import type { VideoLibrary } from '../../video/title.js';
import { Lister, type RunFacts } from '../../visits/site/lister.js';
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
  readonly video?: VideoLibrary;
  /** 0 where there is no listing. */
  readonly listedAt: number;
}

/** The origin's listing and the catalog file. */
export class Sources {
  readonly file: CatalogFile;
  readonly #lister: Lister;
  #byFile?: { catalog: object; stated: Stated };

  constructor(private readonly options: SolvingOptions) {
    this.file = new CatalogFile(options.catalog);
    this.#lister = new Lister(options);
  }

  /** `isRequested` picks the objects to keep from a listing that is over the cap. */
  async read(
    lastListedAt: () => Promise<number>,
    isRequested: (key: string) => boolean,
    run: RunFacts,
  ): Promise<Reading> {
    const warnings: Warnings = {};
    try {
      await this.file.refresh();
    } catch (error) {
      if (!this.file.catalog) throw error;
      warnings.file = `The catalog file could not be read again, so its last good content is used: ${messageOf(error)}`;
    }
    warnings.format = this.file.catalog?.warnings?.join(' ') || undefined;
    const origin = listedOrigin(this.options);
    const { patterns, visits } = this.options;
    if (!origin && (visits ?? patterns?.include ?? patterns?.exclude)) {
      warnings.site =
        '--include, --exclude and --visits have no effect: they need a folder, a bucket, or an HTTP origin with --crawl.';
    }
    if (!origin) return { stated: this.fromFile(warnings), warnings, listedAt: 0 };
    const { isApp, isLocal, noun } = abilitiesOf(origin);
    const isRecent = async (): Promise<boolean> => Date.now() - (await lastListedAt()) < LISTING_GRACE_MS;
    try {
      const listed = await this.#lister.open(origin, run, isRecent);
      const stated = await this.#fromListing(origin, listed.objects, isRequested, warnings);
      const { map: site, readPlaylist } = listed.listing;
      const video = await readLibrary(stated, readPlaylist);
      warnings.site = listed.listing.warnings.join(' ') || undefined;
      warnings.video = video.warnings.join(' ') || undefined;
      return { stated, site, video, warnings: { ...warnings, ...this.#lister.warnings }, listedAt: Date.now() };
    } catch (error) {
      if (isLocal || (await isRecent())) throw error;
      // A bucket or a site that cannot be listed is served from the file and traffic.
      const failure = `The ${noun} cannot be ${isApp ? 'crawled' : 'listed'}`;
      const effect = this.file.catalog
        ? 'sizes come from the catalog file and traffic'
        : 'no scheme is solved, and sizes are only rounded up to fixed steps, until traffic has shown its objects';
      warnings.listing = `${failure}, so ${effect}: ${messageOf(error)}`;
      return { stated: this.fromFile(warnings), warnings, listedAt: 0 };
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
    source: AsyncIterable<ListedObject>,
    isRequested: (key: string) => boolean,
    warnings: Warnings,
  ): Promise<Stated> {
    const { maxObjects } = this.options;
    const { isApp, isLocal } = abilitiesOf(origin);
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
    if (isApp) {
      const unlinked = this.#beyond(objects);
      listed += unlinked.length;
      for (const object of unlinked) if (objects.length < maxObjects) objects.push(object);
    }
    warnings.cap = this.#capWarning(listed);

    const listing = {
      keys: objects.map(({ key }) => key),
      sizes: Float64Array.from(objects, ({ size }) => size),
      gzipSizes: Float64Array.from(objects, ({ size, gzipSize }) => gzipSize ?? (isLocal ? size : NaN)),
      versions: fingerprintsOf(objects),
    };
    const stated = statedByListing(listing, file);
    if (file && stated.matched < MIN_MATCHED_SHARE * Math.min(file.keys.length, maxObjects)) {
      warnings.match =
        `Only ${stated.matched} of the catalog file's ${file.keys.length} keys are in the origin's listing, and the ` +
        'weights of the rest are unused. A key is the path that a client asks the proxy for.';
    }
    return { ...stated, listed: !isApp };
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
