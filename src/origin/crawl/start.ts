import { parseOrigin, type HttpSpec } from '../spec.js';
import { Connections } from './connections.js';
import type { CrawlOptions } from './options.js';

const PAGE_NAME = /\.(?:[xs]?html?|php|aspx?|jsp)$/i;

/**
 * People give the address of a page as readily as that of a site. For a page, the site is the folder that holds it, and
 * `start` is its path from there. Where the name does not tell which it is, the server is asked.
 */
export async function locateSite(
  address: URL,
  ca: string | undefined,
  options: CrawlOptions,
): Promise<{ root: URL; start?: string }> {
  const url = new URL(address);
  url.hash = '';
  const folder = new URL('.', url);
  const asPage = { root: folder, start: url.href.slice(folder.href.length - 1) };
  if (url.href === folder.href) return { root: folder };
  if (url.search || PAGE_NAME.test(url.pathname)) return asPage;

  const asFolder = { root: new URL(`${url.href}/`) };
  const connections = new Connections(parseOrigin(url.href, { ca }) as HttpSpec, options);
  const exists = async (each: URL): Promise<boolean> => {
    const reply = await connections.get(each);
    await connections.discard(reply);
    return reply.status === 200;
  };
  try {
    return !(await exists(asFolder.root)) && (await exists(url)) ? asPage : asFolder;
  } catch {
    // The crawl meets the same failure, and explains it.
    return asFolder;
  } finally {
    await connections.close();
  }
}
