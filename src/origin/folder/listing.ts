import type { Stats } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { compressedSize, worthCompressing } from '../../wire/compress.js';
import { mediaTypeOf } from '../../wire/heads/head.js';
import { isHidden, realRoot, resolveInside, typeOfFile, undefinedIfAbsent } from './paths.js';
import type { ListedObject } from '../origin.js';
import type { FolderSpec } from '../spec.js';

type GzipSizes = Map<string, number>;

/** From each root's last listing, by file version, so that only changed files are compressed again. */
const lastGzipSizes = new Map<string, GzipSizes>();

interface Entry {
  readonly key: string;
  readonly path: string;
  readonly stats: Stats;
}

/** Links to folders inside the root are not followed: their files are listed once, under their real names. */
async function* filesUnder(root: string, folderKey: string): AsyncGenerator<Entry> {
  const reading = readdir(join(root, folderKey), { withFileTypes: true });
  const entries = await (folderKey === '' ? reading : reading.catch(undefinedIfAbsent));
  for (const entry of entries ?? []) {
    if (isHidden(entry.name)) continue;
    const key = `${folderKey}/${entry.name}`;
    if (entry.isDirectory()) {
      yield* filesUnder(root, key);
      continue;
    }
    const path = entry.isSymbolicLink() ? await resolveInside(root, join(root, key)) : join(root, key);
    if (path === undefined) continue;
    const stats = await stat(path).catch(undefinedIfAbsent);
    if (stats?.isFile()) yield { key, path, stats };
  }
}

export async function* listFolder(spec: FolderSpec, compress: boolean): AsyncGenerator<ListedObject> {
  const known = lastGzipSizes.get(spec.root);
  const gzipSizes: GzipSizes = new Map();

  for await (const { key, path, stats } of filesUnder(await realRoot(spec.root), '')) {
    const { size } = stats;
    if (!compress || !worthCompressing(mediaTypeOf(typeOfFile(key)), size)) {
      yield { key, size };
      continue;
    }
    const version = `${stats.dev}:${stats.ino}:${size}:${stats.ctimeMs}`;
    const gzipSize = known?.get(version) ?? (await readFile(path).then(compressedSize, undefinedIfAbsent));
    if (gzipSize === undefined) continue;
    gzipSizes.set(version, gzipSize);
    yield gzipSize < size ? { key, size, gzipSize } : { key, size };
  }
  lastGzipSizes.set(spec.root, gzipSizes);
}
