import { Parser } from 'htmlparser2';

export interface Sitemap {
  readonly pages: string[];
  /** Further sitemaps, where this one is an index. */
  readonly sitemaps: string[];
}

/** Reads the formats of sitemaps.org: a set of URLs, an index, or a URL on each line. */
export function readSitemap(text: string): Sitemap {
  const sitemap: Sitemap = { pages: [], sitemaps: [] };
  if (!text.trimStart().startsWith('<')) return { ...sitemap, pages: text.match(/^https?:\/\/\S+/gm) ?? [] };
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let list = sitemap.pages;
  let address = '';
  const handler = {
    onopentagname(name: string): void {
      if (local(name) === 'sitemapindex') list = sitemap.sitemaps;
      address = '';
    },
    ontext: (part: string): void => void (address += part),
    onclosetag: (name: string): void => void (local(name) === 'loc' && list.push(address.trim())),
  };
  new Parser(handler, { xmlMode: true }).end(text);
  return sitemap;
}
