import { Tokenizer } from 'htmlparser2';
import { MAX_ADDRESS_LENGTH } from './addresses.js';
import { IGNORED_TOKENS } from './tags.js';

/** Ten times what sitemaps.org allows in one file. */
const MAX_ENTRIES = 500_000;
/** What a page's entry may hold besides the page, each with a `<loc>` or a `<link>` of its own. */
const EXTENSIONS = new Set(['image', 'video', 'news', 'source']);

export interface Sitemap {
  readonly pages: string[];
  /** Further sitemaps, where this one is an index. */
  readonly sitemaps: string[];
}

/** It keeps no stack of elements, so that missing end tags cost no time. */
function readXml(text: string): Sitemap {
  const sitemap: Sitemap = { pages: [], sitemaps: [] };
  let list = sitemap.pages;
  /** The namespace prefix of the first element. Elements with another belong to extensions. */
  let prefix: string | undefined;
  let [element, extension, attribute, value] = ['', '', '', ''];
  let [href, rel] = ['', ''];
  let inEntry = false;

  const add = (address: string): void => {
    if (address.trim() && !extension && list.push(address.trim()) >= MAX_ENTRIES) tokenizer.pause();
  };
  const append = (part: string): void => {
    if (value.length <= MAX_ADDRESS_LENGTH) value += part;
  };
  const nameAt = (start: number, end: number): string => {
    const name = text.slice(start, end);
    prefix ??= name === 'rdf:RDF' ? '' : name.slice(0, name.indexOf(':') + 1);
    return name.startsWith(prefix) ? name.slice(prefix.length) : '';
  };
  const endOfStartTag = (): void => {
    if (element === 'link' && inEntry && ['', 'alternate'].includes(rel)) add(href);
    value = '';
  };
  const close = (name: string): void => {
    if (name === element && (name === 'loc' || (name === 'link' && inEntry))) add(value);
    if (name === extension) extension = '';
    if (name === 'item' || name === 'entry') inEntry = false;
    element = '';
  };
  const tokenizer: Tokenizer = new Tokenizer(
    { xmlMode: true, decodeEntities: true },
    {
      ...IGNORED_TOKENS,
      onopentagname(start, end) {
        [element, href, rel] = [nameAt(start, end), '', ''];
        if (element === 'sitemapindex') list = sitemap.sitemaps;
        if (['url', 'item', 'entry'].includes(element)) [inEntry, extension] = [element !== 'url', ''];
        else if (EXTENSIONS.has(element)) extension ||= element;
      },
      onattribname: (start, end) => ([attribute, value] = [text.slice(start, end), '']),
      onattribdata: (start, end) => append(text.slice(start, end)),
      onattribentity: (code) => append(String.fromCodePoint(code)),
      onattribend() {
        if (attribute === 'href') href = value;
        if (attribute === 'rel') rel = value;
      },
      onopentagend: endOfStartTag,
      onselfclosingtag() {
        endOfStartTag();
        close(element);
      },
      onclosetag: (start, end) => close(nameAt(start, end)),
      ontext: (start, end) => append(text.slice(start, end)),
      ontextentity: (code) => append(String.fromCodePoint(code)),
      oncdata: (start, end, closing) => append(text.slice(start, end - closing)),
    },
  );
  tokenizer.write(text);
  return sitemap;
}

/** Reads the formats of sitemaps.org: a set of URLs, an index, an RSS or Atom feed, or a URL on each line. */
export function readSitemap(text: string): Sitemap {
  if (text.trimStart().startsWith('<')) return readXml(text);
  const pages: string[] = [];
  for (const [, address] of text.matchAll(/^[ \t]*(https?:\/\/\S+)/gim)) if (pages.push(address) >= MAX_ENTRIES) break;
  return { pages, sitemaps: [] };
}
