import type { Stats } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { isHiddenPath } from '../../catalog/key.js';
import { compressedSize, worthCompressing } from '../../wire/compress.js';
import { mediaTypeOf } from '../../http/headers.js';
import { realPathOf } from './disk.js';
import { forDisk, keyOfPath, pathOfBytes } from './names.js';
import { isInside, mayBeEncoded, realRoot, startsAsGzip, typeOfFile, undefinedIfAbsent } from './paths.js';
import { versionOf } from './read.js';
import type { ListedObject } from '../origin.js';
import type { FolderSpec } from '../spec.js';

/** From each root's last listing, by file version, so that only changed files are compressed again. */
const lastGzipSizes = new Map<string, Map<string, number>>();

interface Entry {
  readonly key: string;
  readonly path: string;
  readonly stats: Stats;
}

/**
 * Each folder is listed once: under its real name, or under the first link to it where that name is hidden, as in a
 * Kubernetes volume. `entered` holds those hidden ones.
 */
async function* filesUnder(
  root: string,
  folder: string,
  folderKey: string,
  entered: Set<string>,
): AsyncGenerator<Entry> {
  const reading = readdir(forDisk(folder), { withFileTypes: true, encoding: 'buffer' });
  const entries = await (folderKey === '' ? reading : reading.catch(undefinedIfAbsent));
  for (const entry of entries ?? []) {
    const name = pathOfBytes(entry.name);
    if (isHiddenPath(name)) continue;
    const key = `${folderKey}/${keyOfPath(name)}`;
    const named = join(folder, name);
    const path = entry.isSymbolicLink() ? await realPathOf(named).catch(undefinedIfAbsent) : named;
    if (path === undefined || !isInside(root, path)) continue;
    const stats = await stat(forDisk(path)).catch(undefinedIfAbsent);
    if (stats?.isFile()) yield { key, path, stats };
    if (!stats?.isDirectory()) continue;
    const hidden = isHiddenPath(relative(root, path));
    if (hidden ? entered.has(path) : entry.isSymbolicLink()) continue;
    if (hidden) entered.add(path);
    yield* filesUnder(root, path, key, entered);
  }
}

async function gzipSizeOf({ key, path }: Entry): Promise<number> {
  const bytes = await readFile(forDisk(path));
  return mayBeEncoded(key) && startsAsGzip(bytes) ? bytes.length : compressedSize(bytes);
}

export async function* listFolder(spec: FolderSpec, compress: boolean): AsyncGenerator<ListedObject> {
  const known = lastGzipSizes.get(spec.root);
  const gzipSizes = new Map<string, number>();

  const root = await realRoot(spec.root);
  for await (const entry of filesUnder(root, root, '', new Set())) {
    const { key, stats } = entry;
    const { size } = stats;
    const version = versionOf(stats);
    if (!compress || !worthCompressing(mediaTypeOf(typeOfFile(key)), size)) {
      yield { key, size, version };
      continue;
    }
    const gzipSize = known?.get(version) ?? (await gzipSizeOf(entry).catch(undefinedIfAbsent));
    if (gzipSize === undefined) continue;
    gzipSizes.set(version, gzipSize);
    yield gzipSize < size ? { key, size, gzipSize, version } : { key, size, version };
  }
  lastGzipSizes.set(spec.root, gzipSizes);
}
