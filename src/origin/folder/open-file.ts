import { constants } from 'node:fs';
import { join, sep } from 'node:path';
import { isHiddenPath } from '../../catalog/key.js';
import type { Disk } from './disk.js';
import { isInside, realRoot, undefinedIfAbsent } from './paths.js';
import { FileChanged, type OpenFile } from './read.js';

const LEADS_OUT =
  'A link that leads out of the folder was asked for, and is not served. "find -type l" lists the links.';
const FORBIDDEN = 'A file was asked for that this user may not read, and is not served. "find ! -readable" lists them.';

/** Opens what a folder serves. It follows links that stay inside, and opens no dotfile by its own name. */
export function fileOpener(
  root: string,
  disk: Disk,
  warn?: (message: string) => void,
): (key: string) => Promise<OpenFile | undefined> {
  function absent(error: unknown): undefined {
    if ((error as NodeJS.ErrnoException).code === 'EACCES') warn?.(FORBIDDEN);
    return undefinedIfAbsent(error);
  }

  async function resolve(key: string): Promise<string | undefined> {
    const named = join(root, key);
    let path: string | undefined;
    try {
      path = await disk.realpath(named);
    } catch (error) {
      absent(error);
    }
    // With no link on the way, the root is its own real path.
    if (path === named) return path;
    const real = await realRoot(root, disk);
    if (path === undefined || isInside(real, path)) return path;
    // The link to the root may have been swapped between the two look-ups.
    if (path !== (await disk.realpath(named))) throw new FileChanged();
    return void warn?.(LEADS_OUT);
  }

  /** Requests that arrive together share one look-up of their folder, which takes a call for each segment. */
  const folders = new Map<string, Promise<string | undefined>>();
  function resolveFolder(key: string): Promise<string | undefined> {
    if (folders.size === 0) setImmediate(() => folders.clear());
    if (!folders.has(key))
      folders.set(
        key,
        resolve(key).catch(() => undefined),
      );
    return folders.get(key)!;
  }

  /** The system refuses to open a link. Undefined for that and for any other trouble, which `openByPath` then judges. */
  async function openInFolder(key: string): Promise<number | undefined> {
    const slash = key.lastIndexOf('/');
    const folder = constants.O_NOFOLLOW ? await resolveFolder(key.slice(0, slash)) : undefined;
    try {
      return folder === undefined ? undefined : await disk.open(folder + sep + key.slice(slash + 1));
    } catch {
      return undefined;
    }
  }

  async function openByPath(key: string): Promise<number | undefined> {
    const path = await resolve(key);
    try {
      return path === undefined ? undefined : await disk.open(path);
    } catch (error) {
      // A deployment removes the old files just after it swaps a link.
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') throw new FileChanged();
      return absent(error);
    }
  }

  return async (key) => {
    const descriptor = isHiddenPath(key) ? undefined : ((await openInFolder(key)) ?? (await openByPath(key)));
    if (descriptor === undefined) return undefined;
    let file: OpenFile | undefined;
    try {
      const stats = await disk.stat(descriptor);
      if (stats.isFile()) file = { disk, descriptor, stats };
    } finally {
      if (!file) await disk.close(descriptor);
    }
    return file;
  };
}
