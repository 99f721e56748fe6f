import { LRUCache } from 'lru-cache';
import { hash } from 'node:crypto';
import pLimit from 'p-limit';
import { pathUnder, rootAt, urlUnder } from '../../pages/addresses.js';
import { MAX_DOCUMENT_BYTES, outlineOf, type Outline } from '../../pages/outline.js';
import { headerText } from '../../http/headers.js';
import { sharedAmong } from '../shared-files.js';
import { mayApply } from '../../pages/selectors.js';
import { dataUrlOf } from './data-url.js';
import { MAX_PRELOADED_BYTES, MAX_PRELOADS } from './preloads.js';
import type { PublicFetch } from './public-fetch.js';

/** Replicas agree again this long after a change to the pages that are sampled. */
const KEPT_MS = 30_000;
const MAX_KEPT_CHARACTERS = 8_000_000;
const MAX_KEPT_IMAGES = 1_000;
const SAMPLED_LINKS = 12;
/** Some links are dead or lead to no page, so up to this many rounds of them are tried. */
const SAMPLE_ROUNDS = 3;
const MIN_SAMPLE = 3;
const MAX_REDIRECTS = 3;
const MAX_STYLESHEETS = 32;
/** Each may take 4 MiB, and several times that while it is parsed. */
const READ_TOGETHER = 6;
/** No query, which may stand for an action, and a name that a page could have. */
const PAGE_PATH = /^[^?]*(?:\/[^/.?]*|\.(?:[xs]?html?|php|aspx?|jsp))$/i;

type Sampled = Outline & { readonly digest: string };

export const looksLikePage = (path: string): boolean => PAGE_PATH.test(path);

/**
 * What inlining must know of the site around a page. It follows from the origin's content alone, so every replica and
 * the listing come to the same answer without talking to each other.
 */
export class SiteSampler {
  readonly #outlines: LRUCache<string, { outline?: Sampled }, { path: string; host?: string }>;
  readonly #smallImages: LRUCache<string, boolean, { path: string; host?: string }>;

  constructor(private readonly fetch: PublicFetch) {
    const limited = pLimit(READ_TOGETHER);
    this.#outlines = new LRUCache({
      ttl: KEPT_MS,
      maxSize: MAX_KEPT_CHARACTERS,
      sizeCalculation: (kept, key) => key.length + JSON.stringify(kept).length + 200,
      ignoreFetchAbort: true,
      fetchMethod: async (_key, _stale, { context }) => ({
        outline: await limited(() => this.#read(context.path, context.host)),
      }),
    });
    this.#smallImages = new LRUCache({
      ttl: KEPT_MS,
      max: MAX_KEPT_IMAGES,
      ignoreFetchAbort: true,
      fetchMethod: (_key, _stale, { context }) =>
        limited(() => fetch(context.path, MAX_PRELOADED_BYTES, context.host)).then(
          (image) => typeof dataUrlOf(image, {}) !== 'string',
          () => false,
        ),
    });
  }

  /** The images that a third of a sample of pages load. */
  async sharedImages(path: string, host: string | undefined): Promise<Set<string>> {
    return sharedAmong((await this.#sampleFor(path, host)).map(({ loads }) => loads));
  }

  /** The small images that these stylesheets are likely to load on some page of the site. */
  async styleImages(sheets: readonly Outline[], path: string, host: string | undefined): Promise<string[]> {
    const rules = sheets.flatMap(({ imageRules = [] }) => imageRules);
    if (rules.length === 0) return [];
    const kinds = [...new Set((await this.#sampleFor(path, host)).flatMap(({ kinds = [] }) => kinds))];
    const used = new Set(rules.flatMap((rule) => (mayApply(rule.steps, kinds) ? rule.path : [])));
    const images = [...used].slice(0, MAX_PRELOADS);
    const areSmall = await Promise.all(
      images.map((image) => this.#smallImages.fetch(`${host} ${image}`, { context: { path: image, host } })),
    );
    return images.filter((_, index) => areSmall[index]);
  }

  /** The front page of the page's section, or else of the site, or else the page itself, with a dozen of its links. */
  async #sampleFor(path: string, host: string | undefined): Promise<Outline[]> {
    const section = /^\/[^/]+\/(?!index\.html$)(?=.)/.exec(path)?.[0];
    let sample: Outline[] = [];
    for (const start of new Set([section ?? '/', '/', path])) {
      const pages = await this.#sampleFrom(start, host);
      if (pages.length > sample.length) sample = pages;
      if (sample.length >= MIN_SAMPLE) break;
    }
    return sample;
  }

  /** These stylesheets, and those that they import. */
  async stylesheets(paths: readonly string[], host: string | undefined): Promise<Outline[]> {
    const named = new Set(paths);
    const sheets: Outline[] = [];
    for (let read = 0; read < Math.min(named.size, MAX_STYLESHEETS);) {
      const batch = [...named].slice(read, MAX_STYLESHEETS);
      read += batch.length;
      for (const outline of await Promise.all(batch.map((path) => this.#outline(path, host)))) {
        if (outline?.isPage !== false) continue;
        sheets.push(outline);
        for (const path of outline.loads) named.add(path);
      }
    }
    return sheets;
  }

  async #sampleFrom(start: string, host: string | undefined): Promise<Outline[]> {
    const first = await this.#outline(start, host);
    if (!first?.isPage) return [];
    const links = first.links.filter(looksLikePage);
    const stride = Math.ceil(links.length / SAMPLED_LINKS);
    // By content, since a page has several addresses, and would share its images with itself.
    const sample = new Map([[first.digest, first]]);
    for (let round = 0; round < Math.min(stride, SAMPLE_ROUNDS) && sample.size <= SAMPLED_LINKS / 2; round++) {
      const chosen = links.filter((_, index) => index % stride === round);
      const outlines = await Promise.all(chosen.map((link) => this.#outline(link, host)));
      for (const outline of outlines) if (outline?.isPage) sample.set(outline.digest, outline);
    }
    return [...sample.values()];
  }

  async #outline(path: string, host: string | undefined): Promise<Sampled | undefined> {
    return (await this.#outlines.fetch(`${host} ${path}`, { context: { path, host } }))?.outline;
  }

  async #read(path: string, host: string | undefined, redirects = 0): Promise<Sampled | undefined> {
    const root = rootAt(host);
    const { headers = {}, body } = (await this.fetch(path, MAX_DOCUMENT_BYTES, host).catch(() => undefined)) ?? {};
    const outline = body && outlineOf(body, headers, root, path);
    if (outline) return { ...outline, digest: hash('sha1', body, 'base64') };
    const target = headers.location && URL.parse(headerText(headers.location), urlUnder(root, path).href);
    const next = target && redirects < MAX_REDIRECTS && pathUnder(root, target);
    return next ? this.#read(next, host, redirects + 1) : undefined;
  }
}
