import { printable } from '../../catalog/bad-input.js';
import { messageOf } from '../../errors.js';
import { localPathOf, pathUnder, urlUnder } from '../../pages/addresses.js';
import { codingOf, decoded } from '../../pages/content-coding.js';
import { sourceOf } from '../../pages/encoding.js';
import { readRobots, type Robots } from '../../pages/robots.js';
import { readSitemap, type Sitemap } from '../../pages/sitemap.js';
import { isFailure, MAX_REDIRECTS, redirectOf, type Connections } from './connections.js';
import { CRAWLER_NAME } from './options.js';

/** sitemaps.org allows 50 MB. RFC 9309 asks that 500 KiB of robots.txt be read. */
const MAX_SITEMAP_BYTES = 50 * 1024 * 1024;
const MAX_ROBOTS_BYTES = 4 * 1024 * 1024;
const MAX_SITEMAPS = 1_000;

/** The text is empty where there is none. It throws where the server failed, or sent what cannot be read. */
async function fetchText(
  connections: Connections,
  url: URL,
  maxBytes: number,
  follow: (target: URL) => URL | undefined,
  redirects = 0,
): Promise<{ status: number; text: string }> {
  const reply = await connections.get(url);
  const { status } = reply;
  if (status !== 200) {
    await connections.discard(reply);
    if (isFailure(status)) throw new Error(`answered ${status}`);
    const target = redirectOf(reply, url);
    const next = target && redirects < MAX_REDIRECTS && follow(target);
    return next ? fetchText(connections, next, maxBytes, follow, redirects + 1) : { status, text: '' };
  }
  let bytes = await connections.read(reply, maxBytes);
  bytes &&= await decoded(bytes, codingOf(reply.headers), maxBytes);
  if (bytes?.toString('hex', 0, 2) === '1f8b') bytes = await decoded(bytes, 'gzip', maxBytes);
  if (!bytes) throw new Error(`is damaged, or longer than ${maxBytes / 2 ** 20} MiB`);
  const source = sourceOf(bytes, '');
  return { status, text: source.decode(source.text).replace(/^\ufeff/, '') };
}

const siteNameOf = ({ hostname }: URL): string => hostname.replace(/^www\./, '');

/** It is read for its sitemaps even where it is not obeyed. Rules that cannot be read forbid a first crawl. */
export async function fetchRobots(
  connections: Connections,
  root: URL,
  obey: boolean,
  earlier: Robots | undefined,
): Promise<Robots> {
  const follow = (target: URL): URL => {
    if (siteNameOf(target) === siteNameOf(root) && /^https?:$/.test(target.protocol)) return target;
    throw new Error(`redirects to ${printable(target.origin + target.pathname)}, on another site`);
  };
  try {
    const { text } = await fetchText(connections, new URL('/robots.txt', root), MAX_ROBOTS_BYTES, follow);
    const robots = readRobots(text, CRAWLER_NAME);
    return obey ? robots : { ...robots, allows: () => true, delayMs: 0 };
  } catch (cause) {
    // An error with a code comes from the connection, and says more about the server than about the file.
    const isServerDown = connections.spent !== undefined || (cause as NodeJS.ErrnoException).code !== undefined;
    if (isServerDown) throw cause;
    if (earlier || !obey) return earlier ?? readRobots('', CRAWLER_NAME);
    throw new Error(`robots.txt ${messageOf(cause)}, which forbids a crawl; --ignore-robots goes on without it`, {
      cause,
    });
  }
}

export interface Sitemaps {
  /** What each sitemap names, as paths. */
  readonly byPath: ReadonlyMap<string, Sitemap>;
  /** Those that could not be read. Each has given what it gave last time, if it is `known`. */
  readonly failures: { readonly path: string; readonly cause: string; readonly known: boolean }[];
}

/** Reads sitemaps until they have named `maxPaths` wanted pages. */
export async function fetchSitemaps(
  connections: Connections,
  root: URL,
  robots: Robots,
  { maxPaths, wants, earlier }: { maxPaths: number; wants: (path: string) => boolean; earlier?: Sitemaps },
): Promise<Sitemaps> {
  const localPaths = (addresses: readonly string[], most: number, test?: typeof wants): string[] => {
    const paths = new Set<string>();
    for (const address of addresses) {
      if (paths.size >= most || connections.spent) break;
      const url = URL.parse(address, root.href);
      const path = url && localPathOf(root, url);
      if (path && (!test || test(path))) paths.add(path);
    }
    return [...paths];
  };
  const follow = (target: URL): URL | undefined => {
    const path = pathUnder(root, target);
    return path ? urlUnder(root, path) : undefined;
  };
  const read = async (path: string, known: boolean): Promise<Sitemap | undefined> => {
    const { status, text } = await fetchText(connections, urlUnder(root, path), MAX_SITEMAP_BYTES, follow);
    const { pages, sitemaps } = readSitemap(text);
    const isEmpty = pages.length + sitemaps.length === 0;
    // A page that says "back soon" or "log in" is no sign that the site has lost its pages.
    if (isEmpty && known && status !== 404 && status !== 410) throw new Error(`answered ${status} with no address`);
    if (isEmpty) return undefined;
    return { pages: localPaths(pages, room, wants), sitemaps: localPaths(sitemaps, MAX_SITEMAPS) };
  };

  const queue = new Set([...localPaths(robots.sitemaps, MAX_SITEMAPS), '/sitemap.xml']);
  const byPath = new Map<string, Sitemap>();
  const failures: Sitemaps['failures'] = [];
  let room = maxPaths;
  for (const path of queue) {
    if (room <= 0) break;
    const last = earlier?.byPath.get(path);
    if (!connections.spent && !robots.allows(root.pathname + path.slice(1))) continue;
    let found = await read(path, last !== undefined).catch((error: unknown) => {
      if (!connections.spent) failures.push({ path, cause: printable(messageOf(error)), known: last !== undefined });
      return last;
    });
    if (connections.spent) found = last ?? found;
    if (!found) continue;
    byPath.set(path, found);
    room -= found.pages.length;
    for (const next of found.sitemaps) if (queue.size < MAX_SITEMAPS) queue.add(next);
  }
  return { byPath, failures };
}
