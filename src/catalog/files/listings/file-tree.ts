import { badInput } from '../../bad-input.js';
import { commonFolder, isHiddenPath } from '../../key.js';
import type { Rows } from '../merge-rows.js';
import { LIST_FILES, type Reading } from './listing.js';

/** The size of a small folder itself on ext4, of which larger ones are multiples. */
const FOLDER_BYTES = 4096;
/** An empty folder on btrfs or under a recent du, and on XFS, tmpfs, APFS and ext4. */
const EMPTY_FOLDER_SIZES = new Set([0, 6, 40, 64, FOLDER_BYTES]);
/** Without -b, du counts KiB or half KiB, and files take up blocks of 4 KiB. */
const UNITS_PER_BLOCK = 4;
/** The chance that this many true sizes are all multiples of four is 1 in 65,536. */
const TELLING_FILES = 8;
/** The last row of du -c and wc -c, in the commoner languages. */
const TOTAL = /^\/(?:total[et]?|totaal|insgesamt|razem|итого|合計|总计)$/;
const EXTENSION = /[^/]\.[^./]+$/;

const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));
/** The top folder is the empty path. */
const pathOf = (key: string): string => (key.endsWith('/') || key === '/.' ? parentOf(key) : key);

/** Every folder that holds a row, with the sum of the rows directly in it. */
function contentsOf({ keys, sizes }: Rows): Map<string, number> {
  const contents = new Map<string, number>();
  keys.forEach((key, row) => {
    const path = pathOf(key);
    if (path === '') return;
    let folder = parentOf(path);
    contents.set(folder, (contents.get(folder) ?? 0) + sizes[row]);
    while (!contents.has((folder = parentOf(folder)))) contents.set(folder, 0);
  });
  return contents;
}

/** In a site's catalog `/docs` can be a page beside `/docs/a`. It is a folder where all such rows have a folder's size. */
export function listsFolders(rows: Rows): boolean {
  const isFolderSize = (size: number): boolean => size > 0 && size % FOLDER_BYTES === 0;
  if (!rows.keys.some((key, row) => isFolderSize(rows.sizes[row]) && !EXTENSION.test(key))) return false;
  const contents = contentsOf(rows);
  const sizes = rows.sizes.filter((_, row) => contents.has(pathOf(rows.keys[row])));
  return sizes.length > 0 && sizes.every(isFolderSize);
}

/** `ownSizes` are what du gives each folder beyond its contents. Throws where the fault is certain, or gives a warning. */
function checkDu({ source, keys, sizes }: Rows, ownSizes: number[], sumsUp: boolean): string | undefined {
  const refuse = (cause: string): never => {
    throw badInput(source, `this looks like du without ${cause}; run du -ab, or ${LIST_FILES}`);
  };
  const inBlocks = sizes.length >= TELLING_FILES && sizes.every((size) => size % UNITS_PER_BLOCK === 0);
  const foldersOfOneBlock = ownSizes.filter((size) => size === UNITS_PER_BLOCK || size === 2 * UNITS_PER_BLOCK);
  if (
    2 * foldersOfOneBlock.length > ownSizes.length ||
    (sumsUp && ownSizes.some((size) => size < 0)) ||
    (inBlocks && sizes.some((size) => size > 0 && size <= 2 * UNITS_PER_BLOCK))
  ) {
    refuse('-b, whose sizes are disk blocks and not bytes');
  }
  if (sumsUp && !keys.some((key) => EXTENSION.test(key))) {
    const holdsUnlistedFiles = ownSizes.some((size) => size > FOLDER_BYTES && size % FOLDER_BYTES !== 0);
    if (holdsUnlistedFiles) refuse('-a, which lists folders and no files');
    return 'No name in the listing has an extension. If it is from du without -a, these are folders: run du -ab.';
  }
  return inBlocks && sumsUp && !ownSizes.includes(FOLDER_BYTES)
    ? 'Every size in the listing is a multiple of 4. If it is from du without -b, they are not bytes: run du -ab.'
    : undefined;
}

function without(rows: Rows, isLeftOut: (key: string, row: number) => boolean, root = ''): Rows {
  const kept = rows.keys.flatMap((key, row) => (isLeftOut(key, row) ? [] : row));
  return {
    source: rows.source,
    placeOf: (row) => rows.placeOf(kept[row]),
    keys: kept.map((row) => rows.keys[row].slice(root.length)),
    sizes: kept.map((row) => rows.sizes[row]),
  };
}

/** Leaves out what `serve` would not serve from the same folder, and names the rest from that folder down. */
export function servedFiles(reading: Reading, root = ''): Reading {
  const { keys } = reading.rows;
  // The folders above the files may be hidden ones, as in ../site.
  const start = root === '' && keys.length > 1 ? commonFolder(keys).length : root.length;
  const rows = without(reading.rows, (key) => isHiddenPath(key.slice(start)), root);
  const leftOut = new Map(reading.leftOut).set('hidden file', keys.length - rows.keys.length);
  return { ...reading, rows, leftOut, root };
}

/** The files among rows that do not say what they are, as du and find print them. A folder is known by its contents. */
export function withoutFolders(reading: Reading): Reading {
  let { rows } = reading;
  const last = rows.keys.length - 1;
  if (last > 0 && TOTAL.test(rows.keys[last]) && rows.sizes.every((size) => size <= rows.sizes[last])) {
    rows = without(rows, (_, row) => row === last);
  }
  const { keys, sizes } = rows;
  const contents = contentsOf(rows);
  const folders = keys.flatMap((key, row) => (contents.has(pathOf(key)) ? row : []));
  const ownSizes = folders.map((row) => sizes[row] - contents.get(pathOf(keys[row]))!);
  const showsFolderBytes = folders.some((row, at) => sizes[row] === FOLDER_BYTES || ownSizes[at] === FOLDER_BYTES);
  const isEmptyFolder = (key: string, size: number): boolean =>
    folders.length > 0 &&
    !EXTENSION.test(key) &&
    (showsFolderBytes ? size === FOLDER_BYTES : EMPTY_FOLDER_SIZES.has(size));
  const files = without(rows, (key, row) => pathOf(key) !== key || contents.has(key) || isEmptyFolder(key, sizes[row]));

  const top = commonFolder(keys.map((key) => `${pathOf(key)}/`));
  const rootRow = folders.find((row) => pathOf(keys[row]) === top);
  // du prints a folder after its contents, and find before.
  const sumsUp = folders.at(-1) === keys.length - 1;
  const warning = checkDu(files, ownSizes, sumsUp);
  const folderCount = (reading.leftOut?.get('folder') ?? 0) + keys.length - files.keys.length;
  const leftOut = new Map(reading.leftOut).set('folder', folderCount);
  const warnings = [...(reading.warnings ?? []), ...(warning ? [warning] : [])];
  return servedFiles({ ...reading, rows: files, leftOut, warnings }, rootRow === undefined ? '' : top);
}
