import { INDEX_PAGE } from '../catalog/key.js';

/** Most servers refuse a longer address. */
export const MAX_ADDRESS_LENGTH = 8_000;
/** A document with more is an index made by a program, and the rest of its references are not read. */
const MAX_REFERENCES = 100_000;
/** Every reference repeats the base, so a short page can name gigabytes of addresses. */
const MAX_RESOLVED_CHARACTERS = 16_000_000;

/** Stands for the address of a folder or a bucket, which they do not know. It is never contacted. */
const NAMELESS_HOST = 'site.invalid';

export const rootAt = (host: string | undefined): URL =>
  URL.parse(`http://${host?.match(/^[\w.:[\]-]+$/)?.[0] ?? NAMELESS_HOST}/`) ?? rootAt(undefined);

/** The path of `url` from `root`, which ends in a slash, or undefined where it lies elsewhere. */
export function pathUnder(root: URL, url: URL): string | undefined {
  const inside = url.host === root.host && !url.username && !url.password && url.pathname.startsWith(root.pathname);
  return inside ? url.pathname.slice(root.pathname.length - 1) + url.search : undefined;
}

/** The same whatever the host. Sitemaps and canonical links name the public host, which an origin is not. */
export function localPathOf(root: URL, url: URL): string | undefined {
  return /^https?:$/.test(url.protocol) ? pathUnder(root, new URL(root.origin + url.pathname + url.search)) : undefined;
}

/** Joined as text, since a path such as `//x` would otherwise be taken for a host. */
export function urlUnder(root: URL, path: string): URL {
  return new URL(root.href + path.slice(1));
}

/** An index page also goes by the path of its folder. */
export const withoutIndex = (key: string): string =>
  key.endsWith(`/${INDEX_PAGE}`) ? key.slice(0, -INDEX_PAGE.length) : key;

/** Resolves the references of one document, within limits on their number and length. */
export class Resolver {
  #references = 0;
  #characters = 0;

  constructor(public base: string) {}

  /** Undefined for what a browser does not fetch over HTTP. */
  resolve(address: string | undefined): URL | undefined {
    if (!address || /^\s*(?:#|data:|$)/i.test(address)) return undefined;
    this.#characters += this.base.length + address.length;
    if (++this.#references > MAX_REFERENCES || this.#characters > MAX_RESOLVED_CHARACTERS) return undefined;
    const url = URL.parse(address, this.base);
    return url && /^https?:$/.test(url.protocol) && url.href.length <= MAX_ADDRESS_LENGTH ? url : undefined;
  }
}
