import { headerText, mediaTypeOf, type Headers } from '../http/headers.js';
import { forbidsCover } from '../wire/cover.js';
import { localPathOf, pathUnder, Resolver, urlUnder } from './addresses.js';
import { readStyles, type SourceSelector } from './css.js';
import { isPageType, readPage, saysNoindex, type Page } from './html.js';
import { sortImages } from './images.js';
import { obstacleOf } from './policy.js';
import { mayLoadMore } from './script.js';
import type { ElementKind, Steps } from './selectors.js';

/** What a browser may fetch for a document, beyond or in place of its `loads`. */
export type Unknown = 'scripts' | 'responsive-images' | 'media' | 'other-hosts' | 'fonts';

/** An image that a stylesheet loads on the pages that match a selector. */
export interface ImageRule {
  readonly path: string;
  readonly steps: Steps;
}

/** What a page, a stylesheet or a script refers to on its own site: paths from the site's root, with their queries, each once. */
export interface Outline {
  readonly isPage: boolean;
  readonly loads: readonly string[];
  /** Those of the loads that the page names plainly as images, and lets be inlined. */
  readonly inlinable: readonly string[];
  readonly links: readonly string[];
  readonly selectors: readonly SourceSelector[];
  readonly unknowns: readonly Unknown[];
  /** Of a page. */
  readonly kinds?: readonly ElementKind[];
  /** Of a stylesheet. */
  readonly imageRules?: readonly ImageRule[];
  readonly noindex?: boolean;
  /** Whatever host it names, since an origin's pages name the public one. */
  readonly canonical?: string;
  readonly forbidsCover?: boolean;
}

/** Parsing takes some 50 ms a megabyte, in one go. */
export const MAX_DOCUMENT_BYTES = 4 * 1024 * 1024;

/** Thousands of pages may each hold the same thousand links, so their outlines share the strings. */
const MAX_INTERNED_PATHS = 50_000;
const MAX_INTERNED_LENGTH = 256;
const internedPaths = new Map<string, string>();

function interned(path: string): string {
  if (internedPaths.size === MAX_INTERNED_PATHS) internedPaths.clear();
  if (path.length <= MAX_INTERNED_LENGTH && !internedPaths.has(path)) internedPaths.set(path, path);
  return internedPaths.get(path) ?? path;
}

const isScriptType = (contentType: string | string[] | undefined): boolean =>
  /^(?:text|application)\/(?:x-)?javascript$/.test(mediaTypeOf(contentType));

/** Whether `outlineOf` reads this type. */
export function isDocumentType(contentType: string | string[] | undefined): boolean {
  return isPageType(contentType) || mediaTypeOf(contentType) === 'text/css' || isScriptType(contentType);
}

function unknownsOf({ loads, loadsMore }: Page, root: URL): Unknown[] {
  const own = loads.filter(({ url }) => url.host === root.host);
  const found: Partial<Record<Unknown, boolean>> = {
    scripts: loadsMore,
    'responsive-images': own.some(({ kind }) => kind === 'responsive'),
    media: own.some(({ kind }) => kind === 'media'),
    'other-hosts': own.length < loads.length,
  };
  return (Object.keys(found) as Unknown[]).filter((unknown) => found[unknown]);
}

/** Undefined for anything but a page, a stylesheet or a script. */
export function outlineOf(bytes: Buffer, headers: Headers, root: URL, path: string): Outline | undefined {
  const contentType = headerText(headers['content-type']);
  if (!isDocumentType(contentType) || bytes.length > MAX_DOCUMENT_BYTES) return undefined;
  const url = urlUnder(root, path);
  const pathsOf = (urls: readonly (URL | undefined)[]): string[] => [
    ...new Set(urls.flatMap((each) => (each && pathUnder(root, each)) ?? []).map(interned)),
  ];
  const empty = { isPage: false, loads: [], inlinable: [], links: [], selectors: [], unknowns: [] };
  if (isScriptType(contentType))
    return { ...empty, unknowns: mayLoadMore(bytes.toString('latin1')) ? ['scripts'] : [] };
  if (!isPageType(contentType)) {
    const { imports, urls, rules, fonts, selectors } = readStyles(new TextDecoder().decode(bytes));
    const resolver = new Resolver(url.href);
    const [loads, links] = [imports, urls].map((list) => pathsOf(list.map((each) => resolver.resolve(each))));
    const imageRules = rules.flatMap(({ address, steps }) =>
      pathsOf([resolver.resolve(address)]).map((image) => ({ path: image, steps })),
    );
    return { ...empty, loads, links, selectors, imageRules, unknowns: fonts > 1 ? ['fonts'] : [] };
  }
  const page = readPage(bytes, contentType, url);
  return {
    isPage: true,
    loads: pathsOf(page.loads.map((load) => load.url)),
    inlinable: obstacleOf(page, headers) ? [] : Array.from(sortImages(page, root).places.keys(), interned),
    links: pathsOf(page.links),
    selectors: page.selectors,
    kinds: Array.from(page.kinds, interned),
    unknowns: unknownsOf(page, root),
    noindex: page.noindex || saysNoindex(headerText(headers['x-robots-tag'])),
    canonical: page.canonical && localPathOf(root, page.canonical),
    forbidsCover: forbidsCover(headers) || forbidsCover({ 'content-security-policy': page.policies }),
  };
}
