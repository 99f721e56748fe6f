import { matchesOf, MAX_SELECTORS } from '../../pages/css.js';
import type { Source } from '../../pages/encoding.js';
import { readPage } from '../../pages/html.js';
import { sortImages, type Place } from '../../pages/images.js';
import { pathUnder, rootAt, urlUnder } from '../../pages/addresses.js';
import { obstacleOf } from '../../pages/policy.js';
import { headerText, type Headers } from '../../http/headers.js';
import { dataUrlOf, type LeftCause } from './data-url.js';
import { preloadTags } from './preloads.js';
import type { Fetched, PublicFetch } from './public-fetch.js';
import { SiteSampler } from './site-sampler.js';

/** A page with its images. Nothing of it shows below an image until that has arrived. */
export const MAX_INLINED_PAGE_BYTES = 4 * 1024 * 1024;
export const MAX_INLINED_IMAGE_BYTES = 1024 * 1024;
const MAX_INLINED_IMAGES = 256;
/** As many as a browser asks for at once. */
const FETCHED_TOGETHER = 6;

export interface PlainPage {
  /** As the client spelled it, without the query. */
  readonly path: string;
  /** The name by which the page may address its own site. A folder or a bucket has none. */
  readonly host?: string;
  readonly headers: Headers;
  readonly body: Buffer;
}

export interface InlinedPage {
  readonly body: Buffer;
  /** The paths of the images that it now holds. */
  readonly inlined: string[];
  /** The paths of its stylesheets' images that it now loads, whether or not it shows them. */
  readonly preloaded: string[];
  /** One for each image that was left alone. */
  readonly left: LeftCause[];
}

type Replacement = Pick<Place, 'start' | 'end'> & { readonly text: string };

function replaced(bytes: Buffer, source: Source, replacements: Replacement[]): Buffer {
  const width = source.bytesPerCharacter!;
  const parts: Buffer[] = [];
  let at = 0;
  for (const { start, end, text } of replacements.sort((one, other) => one.start - other.start)) {
    parts.push(bytes.subarray(at, start * width), source.encode(text));
    at = end * width;
  }
  return parts.length === 0 ? bytes : Buffer.concat([...parts, bytes.subarray(at)]);
}

/**
 * Replaces the addresses of a page's own images by the images. A stylesheet's images show which elements a page has, so
 * it also has every page load the small ones. It changes no other byte.
 */
export class PageInliner {
  readonly sampler: SiteSampler;

  constructor(private readonly fetch: PublicFetch) {
    this.sampler = new SiteSampler(fetch);
  }

  async inline({ path, host, headers, body }: PlainPage): Promise<InlinedPage> {
    const root = rootAt(host);
    const page = readPage(body, headerText(headers['content-type']), urlUnder(root, path));
    const { places, left }: { places: Map<string, Place[]>; left: LeftCause[] } = sortImages(page, root);
    const obstacle = obstacleOf(page, headers);
    if (obstacle) return { body, inlined: [], preloaded: [], left: [...left, ...Array.from(places, () => obstacle)] };
    const shared = places.size > 0 ? await this.sampler.sharedImages(path, host) : new Set();
    const stylesheets = page.loads.flatMap(({ url, kind }) => (kind === 'stylesheet' && pathUnder(root, url)) || []);
    const sheets = await this.sampler.stylesheets(stylesheets, host);
    const selectors = [page, ...sheets].flatMap((each) => each.selectors);
    const styledWith = new Set(sheets.flatMap(({ links }) => links));
    const own: string[] = [];
    for (const image of places.keys()) {
      if (shared.has(image)) left.push('shared');
      else if (styledWith.has(image)) left.push('loaded-anyway');
      else if (own.length < MAX_INLINED_IMAGES) own.push(image);
      else left.push('too-large');
    }

    const inlined: string[] = [];
    const replacements: Replacement[] = [];
    const { start = 0, base = '' } = page.firstStylesheet ?? {};
    const baseUrl = URL.parse(base);
    const preloaded = baseUrl?.host === root.host ? await this.sampler.styleImages(sheets, path, host) : [];
    if (preloaded.length > 0) replacements.push({ start, end: start, text: preloadTags(preloaded, root, baseUrl!) });
    let room = MAX_INLINED_PAGE_BYTES - body.length;
    const take = (image: string, url: string): LeftCause | undefined => {
      const uses = places.get(image)!;
      if (selectors.length > MAX_SELECTORS) return 'styled';
      const matches = matchesOf(selectors, url);
      if (uses.some(({ written }) => matchesOf(selectors, written) !== matches)) return 'styled';
      const growth = uses.length * (url.length + '""'.length) * page.source.bytesPerCharacter!;
      if (growth > room) return 'too-large';
      room -= growth;
      inlined.push(image);
      for (const place of uses) replacements.push({ ...place, text: place.quoted ? url : `"${url}"` });
      return undefined;
    };
    let failing = false;
    for (let first = 0; first < own.length; first += FETCHED_TOGETHER) {
      const batch = own.slice(first, first + FETCHED_TOGETHER);
      const limit = Math.min(MAX_INLINED_IMAGE_BYTES, room);
      // An origin that has stopped answering is waited for once, and not for every batch.
      const asking: Promise<Fetched>[] = failing ? [] : batch.map((image) => this.fetch(image, limit, host));
      const fetched = await Promise.allSettled(asking);
      for (const [index, image] of batch.entries()) {
        const result = fetched.at(index);
        failing ||= result?.status === 'rejected';
        const found = result?.status === 'fulfilled' ? dataUrlOf(result.value, headers) : 'unavailable';
        const cause = typeof found === 'string' ? found : take(image, found.url);
        if (cause) left.push(cause);
      }
    }
    return { body: replaced(body, page.source, replacements), inlined, preloaded, left };
  }
}
