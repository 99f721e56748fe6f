import { headerText, mediaTypeOf, type Headers } from '../wire/heads/head.js';
import { readStyles, type SourceSelector } from './css.js';
import { isPageType, readPage } from './html.js';
import { obstacleOf } from './policy.js';

/** What a page or a stylesheet refers to on its own site: paths from the site's root, with their queries, each once. */
export interface Outline {
  readonly isPage: boolean;
  readonly loads: readonly string[];
  /** Those of the loads that the page names plainly as images, and lets be inlined. */
  readonly inlinable: readonly string[];
  readonly links: readonly string[];
  readonly selectors: readonly SourceSelector[];
}

/** Parsing takes some 50 ms a megabyte, in one go. */
export const MAX_DOCUMENT_BYTES = 4 * 1024 * 1024;

/** Stands for the address of a folder or a bucket, which they do not know. It is never contacted. */
export const NAMELESS_HOST = 'site.invalid';

/** Thousands of pages may each hold the same thousand links, so their outlines share the strings. */
const MAX_INTERNED_PATHS = 50_000;
const MAX_INTERNED_LENGTH = 256;
const internedPaths = new Map<string, string>();

function interned(path: string): string {
  if (internedPaths.size === MAX_INTERNED_PATHS) internedPaths.clear();
  if (path.length <= MAX_INTERNED_LENGTH && !internedPaths.has(path)) internedPaths.set(path, path);
  return internedPaths.get(path) ?? path;
}

export function isDocumentType(contentType: string | string[] | undefined): boolean {
  return isPageType(contentType) || mediaTypeOf(contentType) === 'text/css';
}

/** The path of `url` from `root`, which ends in a slash, or undefined where it lies elsewhere. */
export function pathUnder(root: URL, url: URL): string | undefined {
  const inside = url.host === root.host && !url.username && !url.password && url.pathname.startsWith(root.pathname);
  return inside ? url.pathname.slice(root.pathname.length - 1) + url.search : undefined;
}

/** Joined as text, since a path such as `//x` would otherwise be taken for a host. */
export function urlUnder(root: URL, path: string): URL {
  return new URL(root.href + path.slice(1));
}

/** Undefined for anything but a page or a stylesheet. */
export function outlineOf(bytes: Buffer, headers: Headers, root: URL, path: string): Outline | undefined {
  const contentType = headerText(headers['content-type']);
  if (!isDocumentType(contentType) || bytes.length > MAX_DOCUMENT_BYTES) return undefined;
  const url = urlUnder(root, path);
  const pathsOf = (urls: readonly (URL | null)[]): string[] => [
    ...new Set(urls.flatMap((each) => (each && pathUnder(root, each)) ?? []).map(interned)),
  ];
  if (!isPageType(contentType)) {
    const { imports, urls, selectors } = readStyles(new TextDecoder().decode(bytes));
    const [loads, links] = [imports, urls].map((list) => pathsOf(list.map((each) => URL.parse(each, url.href))));
    return { isPage: false, loads, inlinable: [], links, selectors };
  }
  const page = readPage(bytes, contentType, url);
  const images = obstacleOf(page, headers) ? [] : page.loads.filter((load) => load.place && !load.url.hash);
  return {
    isPage: true,
    loads: pathsOf(page.loads.map((load) => load.url)),
    inlinable: pathsOf(images.map((load) => load.url)),
    links: pathsOf(page.links),
    selectors: page.selectors,
  };
}
