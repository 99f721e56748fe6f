import { join } from 'node:path';
import { isHiddenPath } from '../../catalog/key.js';
import type { Disk } from './disk.js';
import { pathOfKey } from './names.js';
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

  return async (key) => {
    if (isHiddenPath(key)) return undefined;
    const path = (await resolve(key)) ?? (pathOfKey(key) === key ? undefined : await resolve(pathOfKey(key)));
    if (path === undefined) return undefined;
    let descriptor: number;
    try {
      descriptor = await disk.open(path);
    } catch (error) {
      // A deployment removes the old files just after it swaps a link.
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') throw new FileChanged();
      return absent(error);
    }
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
