import robotsParser from 'robots-parser';
import { codingOf, decoded } from '../../pages/content-coding.js';
import { pathUnder, urlUnder } from '../../pages/addresses.js';
import { readSitemap } from '../../pages/sitemap.js';
import { headerText } from '../../wire/heads/head.js';
import type { Connections, Reply } from './connections.js';
import { CRAWLER_NAME } from './options.js';

/** sitemaps.org allows 50 MB. RFC 9309 asks that 500 KiB of robots.txt be read, through five redirects. */
const MAX_SITEMAP_BYTES = 50 * 1024 * 1024;
const MAX_ROBOTS_BYTES = 4 * 1024 * 1024;
const MAX_REDIRECTS = 5;
const MAX_SITEMAPS = 1_000;

interface ParsedRobots {
  isDisallowed(url: string, agent: string): boolean | undefined;
  getCrawlDelay(agent: string): number | undefined;
  getSitemaps(): string[];
}

export interface Robots {
  readonly allows: (url: URL) => boolean;
  readonly delayMs: number;
  readonly sitemaps: readonly string[];
}

export function redirectOf({ status, headers }: Reply, from: URL): URL | undefined {
  if (![301, 302, 303, 307, 308].includes(status) || !headers.location) return undefined;
  // A header has one character for each byte.
  return URL.parse(Buffer.from(headerText(headers.location), 'latin1').toString(), from.href) ?? undefined;
}

/** Follows redirects that stay under `root`. The text is empty where there is none to read. */
async function fetchText(
  connections: Connections,
  root: URL,
  path: string,
  maxBytes: number,
  redirects = 0,
): Promise<{ status: number; text: string }> {
  const url = urlUnder(root, path);
  const reply = await connections.get(url);
  const { status } = reply;
  if (status !== 200) {
    await connections.discard(reply);
    const target = redirectOf(reply, url);
    const next = target && redirects < MAX_REDIRECTS ? pathUnder(root, target) : undefined;
    return next ? fetchText(connections, root, next, maxBytes, redirects + 1) : { status, text: '' };
  }
  let bytes = await connections.read(reply, maxBytes);
  bytes &&= await decoded(bytes, codingOf(reply.headers), maxBytes);
  if (bytes?.toString('hex', 0, 2) === '1f8b') bytes = await decoded(bytes, 'gzip', maxBytes);
  return { status, text: new TextDecoder().decode(bytes) };
}

/** It is read for its sitemaps even where it is not obeyed. */
export async function fetchRobots(connections: Connections, root: URL, obey: boolean): Promise<Robots> {
  const { status, text } = await fetchText(connections, new URL('/', root), '/robots.txt', MAX_ROBOTS_BYTES);
  if (obey && status >= 500) {
    throw new Error(`robots.txt answered ${status}, which forbids a crawl; --ignore-robots goes on without it`);
  }
  const parse = robotsParser as unknown as (url: string, text: string) => ParsedRobots;
  const robots = parse(`${root.origin}/robots.txt`, text);
  return {
    allows: (url) => !obey || !robots.isDisallowed(url.href, CRAWLER_NAME),
    delayMs: obey ? Math.max(0, robots.getCrawlDelay(CRAWLER_NAME) ?? 0) * 1000 : 0,
    sitemaps: robots.getSitemaps(),
  };
}

/** Up to `maxPaths` paths. A sitemap names the site's public host, which an origin is not, so only paths count. */
export async function pathsInSitemaps(
  connections: Connections,
  root: URL,
  robots: Robots,
  maxPaths: number,
): Promise<Set<string>> {
  const localPaths = (addresses: readonly string[]): string[] =>
    addresses.flatMap((address) => {
      const url = URL.parse(address, root.href);
      if (!url || !/^https?:$/.test(url.protocol)) return [];
      return pathUnder(root, new URL(root.origin + url.pathname + url.search)) ?? [];
    });
  const sitemaps = new Set([...localPaths(robots.sitemaps), '/sitemap.xml']);
  const paths = new Set<string>();
  let fetched = 0;
  for (const path of sitemaps) {
    if (paths.size >= maxPaths || ++fetched > MAX_SITEMAPS) break;
    if (!robots.allows(urlUnder(root, path))) continue;
    const found = await fetchText(connections, root, path, MAX_SITEMAP_BYTES).catch(() => undefined);
    const sitemap = readSitemap(found?.text ?? '');
    for (const next of localPaths(sitemap.sitemaps.slice(0, MAX_SITEMAPS))) sitemaps.add(next);
    for (const page of localPaths(sitemap.pages)) if (paths.size < maxPaths) paths.add(page);
  }
  return paths;
}
