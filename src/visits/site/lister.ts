import { messageOf } from '../../errors.js';
import type { ListedObject } from '../../origin/origin.js';
import { abilitiesOf, type OriginSpec } from '../../origin/spec.js';
import type { SiteListing, SiteOptions } from './site-listing.js';
import { readVisits, type RecordedVisit } from '../visits-file.js';

/** The share of the time that crawls may take. One of five minutes is followed by 95 minutes of rest. */
const CRAWL_SHARE = 0.05;
/** A shorter crawl is no burden, and follows the interval. */
const MIN_RESTED_CRAWL_MS = 1_000;
/** A listing has collapsed when it has under this share of the objects that it had. */
const COLLAPSED_SHARE = 0.5;
/** After this long, a smaller listing is taken to be meant. */
const COLLAPSE_WARNING_MS = 24 * 3_600_000;

export interface RunFacts {
  /** An operator asked for this run, so a crawl does not wait for its turn. */
  readonly asked?: boolean;
  /** The number of objects in the stored catalog, which outlasts a restart. */
  readonly storedCount?: () => Promise<number>;
}

export interface Listed {
  readonly objects: AsyncIterable<ListedObject>;
  /** Complete once `objects` has ended. */
  readonly listing: SiteListing;
}

/** Lists the origin run after run: it rests between crawls, and notices a listing that collapses. */
export class Lister {
  readonly warnings: { visits?: string; collapse?: string } = {};
  #records: RecordedVisit[] | undefined;
  #crawl: Promise<{ found: ListedObject[]; listing: SiteListing }> | undefined;
  #restUntil = 0;
  /** The last count that was no collapse. */
  #usual: { readonly count: number; readonly at: number } | undefined;

  constructor(private readonly options: SiteOptions) {}

  /** `wasListedRecently` says whether the scheme in use rests on a listing that is worth keeping. */
  async open(origin: OriginSpec, run: RunFacts, wasListedRecently: () => Promise<boolean>): Promise<Listed> {
    if (!abilitiesOf(origin).isApp) {
      this.#usual ??= { count: (await run.storedCount?.()) ?? 0, at: Date.now() };
      const listing = await this.#listing(origin);
      return { objects: this.#counted(listing), listing };
    }
    if (!this.#crawl || run.asked || Date.now() >= this.#restUntil) this.#crawl = this.#crawlOnce(origin);
    const { found, listing } = await this.#crawl;
    // After a restart nothing remembers what a failing sitemap named, but the scheme in use still covers it.
    if (listing.lacksSource && !this.#usual && (await wasListedRecently())) {
      const stored = (await run.storedCount?.()) ?? 0;
      if (found.length < COLLAPSED_SHARE * stored) {
        throw new Error(`the crawl found ${found.length} of ${stored} objects. ${listing.warnings.join(' ')}`);
      }
    }
    return { objects: this.#counted(found), listing };
  }

  async #listing(origin: OriginSpec): Promise<SiteListing> {
    const { compress, inlineImages, crawl, patterns, originOptions, visits } = this.options;
    try {
      if (visits !== undefined) this.#records = readVisits(visits);
      this.warnings.visits = undefined;
    } catch (error) {
      const effect = this.#records ? 'its last good content is used' : 'pages are judged by their markup';
      this.warnings.visits = `The file of visits could not be read, so ${effect}: ${messageOf(error)}`;
    }
    const { SiteListing } = await import('./site-listing.js');
    return new SiteListing(origin, { compress, inlineImages, crawl, patterns, originOptions, records: this.#records });
  }

  async #crawlOnce(origin: OriginSpec): Promise<{ found: ListedObject[]; listing: SiteListing }> {
    const listing = await this.#listing(origin);
    const found: ListedObject[] = [];
    const started = Date.now();
    try {
      for await (const object of listing) found.push(object);
    } finally {
      const took = Date.now() - started;
      this.#restUntil = took < MIN_RESTED_CRAWL_MS ? 0 : started + took / CRAWL_SHARE;
    }
    return { found, listing };
  }

  async *#counted(objects: AsyncIterable<ListedObject> | Iterable<ListedObject>): AsyncGenerator<ListedObject> {
    let count = 0;
    for await (const object of objects) {
      count++;
      yield object;
    }
    const usual = this.#usual;
    const collapsed = usual && count < COLLAPSED_SHARE * usual.count && Date.now() - usual.at < COLLAPSE_WARNING_MS;
    if (!collapsed) this.#usual = { count, at: Date.now() };
    this.warnings.collapse = collapsed
      ? `The origin's listing fell from ${usual.count} objects to ${count}, and the scheme is solved on those alone. ` +
        'If the rest are still served, they may no longer be hidden: check the origin and its sitemaps.'
      : undefined;
  }
}
