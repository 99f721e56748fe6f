import { parseSrcset } from 'srcset';
import { mediaTypeOf } from '../wire/heads/head.js';
import { readStyles, type SourceSelector } from './css.js';
import { sourceOf, type Source } from './encoding.js';
import { walkTags, type Span, type Tag } from './tags.js';

/** Something that a browser fetches to show the page. */
export interface Load {
  readonly url: URL;
  /** `responsive`: one of several images, among which the browser chooses. */
  readonly kind: 'image' | 'responsive' | 'stylesheet' | 'other';
  /** For an image: where the page names it, and how. */
  readonly place?: Span & { readonly written: string };
}

export interface Page {
  readonly source: Source;
  readonly loads: Load[];
  /** What a reader may go on to, and what only some browsers load. */
  readonly links: URL[];
  /** Content-Security-Policy, from meta tags. */
  readonly policies: string[];
  readonly selectors: SourceSelector[];
}

const XHTML = 'application/xhtml+xml';
/** A page with more is an index made by a program, and the rest of its references are not read. */
const MAX_REFERENCES = 100_000;
/** The parser's pattern backtracks. Twenty long addresses fit. */
const MAX_SRCSET_LENGTH = 8_000;
const LOADED_RELATION = /(?:^|\s)(?:icon|preload|modulepreload|prefetch|manifest)(?:\s|$)/;
/** With scripts on, a browser loads nothing inside these. */
const INERT = new Set(['noscript', 'template']);
const LOADING_ATTRIBUTES = new Map(
  Object.entries({
    script: ['src'],
    iframe: ['src'],
    frame: ['src'],
    embed: ['src'],
    input: ['src'],
    object: ['data'],
    image: ['href', 'xlink:href'],
    use: ['href', 'xlink:href'],
    body: ['background'],
  }),
);

export function isPageType(contentType: string | string[] | undefined): boolean {
  return ['text/html', XHTML].includes(mediaTypeOf(contentType));
}

class PageReader {
  readonly page: Page;
  #base: URL;
  #hasBase = false;
  #inertDepth = 0;
  #inPicture = false;

  constructor(source: Source, url: URL) {
    this.page = { source, loads: [], links: [], policies: [], selectors: [] };
    this.#base = url;
  }

  open(tag: Tag): void {
    const { name } = tag;
    if (tag.spans.has('style')) this.style(tag.get('style')!);
    for (const attribute of LOADING_ATTRIBUTES.get(name) ?? []) this.#load(tag.get(attribute), 'other');
    if (INERT.has(name)) this.#inertDepth++;
    else if (name === 'picture') this.#inPicture = true;
    else if (name === 'img') this.#image(tag, 'src');
    else if (name === 'link') this.#relation(tag);
    else if (name === 'meta') this.#meta(tag);
    else if (name === 'base') this.#setBase(tag.get('href'));
    else if (name === 'a' || name === 'area') {
      if (!/\bnofollow\b/i.test(tag.get('rel') ?? '')) this.#link(tag.get('href'));
    } else if (['source', 'video', 'audio', 'track'].includes(name)) {
      this.#link(tag.get('src'));
      this.#image(tag, 'poster');
    }
  }

  close(name: string): void {
    if (INERT.has(name) && this.#inertDepth > 0) this.#inertDepth--;
    if (name === 'picture') this.#inPicture = false;
  }

  style(css: string): void {
    const { imports, urls, selectors } = readStyles(css);
    for (const address of imports) this.#load(address, 'stylesheet');
    for (const address of urls) this.#load(address, 'other');
    for (const selector of selectors) this.page.selectors.push(selector);
  }

  #setBase(address: string | undefined): void {
    if (this.#hasBase || address === undefined || this.#inertDepth > 0) return;
    this.#base = URL.parse(address, this.#base.href) ?? this.#base;
    this.#hasBase = true;
  }

  #image(tag: Tag, attribute: string): void {
    const written = tag.get(attribute);
    const srcset = tag.get('srcset')?.replace(/\s+/g, ' ').trim().slice(0, MAX_SRCSET_LENGTH);
    const choices = srcset ? parseSrcset(srcset).map(({ url }) => url) : [];
    for (const address of [...choices, tag.get('data-src')]) this.#link(address);
    if (tag.name === 'img' && (this.#inPicture || srcset)) this.#load(written || choices[0], 'responsive');
    else if (written) this.#load(written, 'image', { ...tag.spans.get(attribute)!, written });
  }

  #relation(tag: Tag): void {
    const relation = tag.get('rel')?.toLowerCase() ?? '';
    if (/\bstylesheet\b/.test(relation)) this.#load(tag.get('href'), 'stylesheet');
    else if (LOADED_RELATION.test(relation)) this.#load(tag.get('href'), 'other');
    else this.#link(tag.get('href'));
  }

  #meta(tag: Tag): void {
    const header = tag.get('http-equiv')?.trim().toLowerCase();
    if (header === 'content-security-policy') this.page.policies.push(tag.get('content') ?? '');
    if (header === 'refresh') this.#link(/url\s*=\s*["']?([^"']+)/i.exec(tag.get('content') ?? '')?.[1]);
  }

  #resolve(address: string | undefined): URL | undefined {
    const { loads, links } = this.page;
    if (!address || /^\s*(?:#|data:|$)/i.test(address) || loads.length + links.length >= MAX_REFERENCES)
      return undefined;
    const url = URL.parse(address, this.#base.href);
    return url && /^https?:$/.test(url.protocol) ? url : undefined;
  }

  #load(address: string | undefined, kind: Load['kind'], place?: Load['place']): void {
    if (this.#inertDepth > 0) return this.#link(address);
    const url = this.#resolve(address);
    if (url) this.page.loads.push({ url, kind, place });
  }

  #link(address: string | undefined): void {
    const url = this.#resolve(address);
    if (url) this.page.links.push(url);
  }
}

export function readPage(bytes: Buffer, contentType: string, url: URL): Page {
  const source = sourceOf(bytes, contentType);
  const reader = new PageReader(source, url);
  walkTags(source, mediaTypeOf(contentType) === XHTML, reader);
  return reader.page;
}
