import { parseSrcset } from 'srcset';
import { mediaTypeOf } from '../http/headers.js';
import { Resolver } from './addresses.js';
import { MAX_SELECTORS, readStyles, type SourceSelector } from './css.js';
import { sourceOf, type Source } from './encoding.js';
import { mayLoadMore, playlistsIn } from './script.js';
import { kindOf, NESTING, type ElementKind } from './selectors.js';
import { walkTags, type Span, type Tag } from './tags.js';

/** Something that a browser fetches to show the page. */
export interface Load {
  readonly url: URL;
  /** `responsive`: one of several images, among which the browser chooses. */
  readonly kind: 'image' | 'responsive' | 'stylesheet' | 'media' | 'other';
  /** For an image: where the page names it, and how. */
  readonly place?: Span & { readonly written: string };
}

export class Page {
  readonly loads: Load[] = [];
  /** What a reader may go on to, and what only some browsers load. */
  readonly links: URL[] = [];
  /** Those of the links that a `srcset` offers. */
  readonly choices: URL[] = [];
  /** Content-Security-Policy, from meta tags. */
  readonly policies: string[] = [];
  readonly selectors: SourceSelector[] = [];
  readonly kinds = new Set<ElementKind>();
  /** Where its first link to a stylesheet starts, and the base of addresses there. */
  firstStylesheet?: { readonly start: number; readonly base: string };
  /** The address by which it asks search engines to list it. */
  canonical?: URL;
  /** It asks search engines not to list it. */
  noindex = false;
  /** One of its inline scripts may fetch something. */
  loadsMore = false;

  constructor(readonly source: Source) {}
}

const XHTML = 'application/xhtml+xml';
/** The parser's pattern backtracks. Twenty long addresses fit. */
const MAX_SRCSET_LENGTH = 8_000;
const MAX_KINDS = 1_000;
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

/** Of a robots meta tag or an X-Robots-Tag. */
export const saysNoindex = (rules: string): boolean => /(?:^|,)\s*(?:noindex|none)\b/i.test(rules);

class PageReader {
  readonly page: Page;
  readonly #resolver: Resolver;
  readonly #depths = new Map(NESTING.map((name) => [name, 0]));
  #hasBase = false;
  #inertDepth = 0;
  #inPicture = false;
  #inScript = false;
  /** Inside a `<video>` or an `<audio>` that will load its first source, and has met none yet. */
  #wantsSource = false;

  constructor(source: Source, url: URL) {
    this.page = new Page(source);
    this.#resolver = new Resolver(url.href);
  }

  open(tag: Tag): void {
    const { name } = tag;
    this.#noteKind(tag);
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
    } else if (name === 'script') this.#inScript = !/json|template|html/i.test(tag.get('type') ?? '');
    else if (['source', 'video', 'audio', 'track'].includes(name)) this.#media(tag);
  }

  close(name: string): void {
    if (INERT.has(name) && this.#inertDepth > 0) this.#inertDepth--;
    if (this.#depths.get(name)) this.#depths.set(name, this.#depths.get(name)! - 1);
    if (name === 'picture') this.#inPicture = false;
    if (name === 'video' || name === 'audio') this.#wantsSource = false;
  }

  style(css: string): void {
    const { imports, urls, selectors } = readStyles(css);
    for (const address of imports) this.#load(address, 'stylesheet');
    for (const address of urls) this.#load(address, 'other');
    if (this.page.selectors.length <= MAX_SELECTORS) this.page.selectors.push(...selectors);
  }

  script(code: string): void {
    for (const address of playlistsIn(code)) this.#link(address);
    this.page.loadsMore ||= this.#inScript && mayLoadMore(code);
  }

  #noteKind(tag: Tag): void {
    const depth = this.#depths.get(tag.name);
    if (depth !== undefined) this.#depths.set(tag.name, depth + 1);
    const kind = this.#inertDepth === 0 && kindOf(tag.name, tag.get('class'), Boolean(depth));
    if (kind && this.page.kinds.size < MAX_KINDS) this.page.kinds.add(kind);
  }

  #media(tag: Tag): void {
    const { name, spans } = tag;
    if (name === 'video' || name === 'audio') {
      this.#wantsSource = spans.has('autoplay') || tag.get('preload')?.toLowerCase() !== 'none';
    }
    const address = tag.get('src');
    if (name === 'track' && spans.has('default')) this.#load(address, 'other');
    else if (name !== 'track' && this.#wantsSource && address) {
      this.#load(address, 'media');
      this.#wantsSource = false;
    } else this.#link(address);
    this.#image(tag, 'poster');
  }

  #setBase(address: string | undefined): void {
    if (this.#hasBase || address === undefined || this.#inertDepth > 0) return;
    this.#resolver.base = URL.parse(address, this.#resolver.base)?.href ?? this.#resolver.base;
    this.#hasBase = true;
  }

  /** The addresses in a `srcset`. A browser loads one of them. */
  #choices(tag: Tag, attribute: string): string[] {
    const srcset = tag.get(attribute)?.replace(/\s+/g, ' ').trim().slice(0, MAX_SRCSET_LENGTH);
    const choices = srcset ? parseSrcset(srcset).map(({ url }) => url) : [];
    for (const url of choices.flatMap((address) => this.#resolver.resolve(address) ?? [])) {
      this.page.links.push(url);
      this.page.choices.push(url);
    }
    return choices;
  }

  #image(tag: Tag, attribute: string): void {
    const written = tag.get(attribute);
    const choices = this.#choices(tag, 'srcset');
    this.#link(tag.get('data-src'));
    if (tag.name === 'img' && (this.#inPicture || choices.length > 0)) this.#load(written || choices[0], 'responsive');
    else if (written) this.#load(written, 'image', { ...tag.spans.get(attribute)!, written });
  }

  #relation(tag: Tag): void {
    const relation = tag.get('rel')?.toLowerCase() ?? '';
    if (/\bcanonical\b/.test(relation)) this.page.canonical ??= this.#resolver.resolve(tag.get('href'));
    if (/\bstylesheet\b/.test(relation)) {
      this.#load(tag.get('href'), 'stylesheet');
      if (this.#inertDepth === 0) this.page.firstStylesheet ??= { start: tag.start, base: this.#resolver.base };
    } else if (relation === 'preload' && tag.spans.has('imagesrcset'))
      this.#load(this.#choices(tag, 'imagesrcset')[0], 'responsive');
    else if (LOADED_RELATION.test(relation)) this.#load(tag.get('href'), 'other');
    else this.#link(tag.get('href'));
  }

  #meta(tag: Tag): void {
    const header = tag.get('http-equiv')?.trim().toLowerCase();
    if (header === 'content-security-policy') this.page.policies.push(tag.get('content') ?? '');
    if (/^(?:robots|sizeveil)$/i.test(tag.get('name') ?? ''))
      this.page.noindex ||= saysNoindex(tag.get('content') ?? '');
    if (header === 'refresh') this.#link(/url\s*=\s*["']?([^"']+)/i.exec(tag.get('content') ?? '')?.[1]);
  }

  #load(address: string | undefined, kind: Load['kind'], place?: Load['place']): void {
    if (this.#inertDepth > 0) return this.#link(address);
    const url = this.#resolver.resolve(address);
    if (url) this.page.loads.push({ url, kind, place });
  }

  #link(address: string | undefined): void {
    const url = this.#resolver.resolve(address);
    if (url) this.page.links.push(url);
  }
}

export function readPage(bytes: Buffer, contentType: string, url: URL): Page {
  const source = sourceOf(bytes, contentType);
  const reader = new PageReader(source, url);
  walkTags(source, mediaTypeOf(contentType) === XHTML, reader);
  return reader.page;
}
