import { decodePath } from '../../http/target.js';
import type { MappedPage, SiteFile, SiteMap } from '../../observer/site.js';
import { stringLength } from '../../wire/heads/hpack.js';
import { MAX_INLINED_IMAGE_BYTES, MAX_INLINED_PAGE_BYTES } from '../inlining/page-inliner.js';
import { MAX_PRELOADED_BYTES } from '../inlining/preloads.js';
import { sharedAmong } from '../shared-files.js';
import type { RecordedLoad, RecordedVisit } from '../visits-file.js';
import { gapsOf, type LoadedPage } from './gaps.js';
import { loadsOf, MIN_PAGES, sentSize, type Contents, type Loads, type SiteObject } from './contents.js';
import type { Inlining } from './reuse.js';
import { styleImagesOf } from './style-images.js';

/** With a smaller share of its files reached from its pages, a store is files with some HTML among them. */
const MIN_REACHED_SHARE = 0.25;

function fileAt(path: string, object: SiteObject): SiteFile & { requestLength: number } {
  const { key, directSize, variesOnCookie } = object;
  return {
    key,
    size: sentSize(object),
    requestLength: stringLength(path),
    ...(directSize !== undefined && { directSize }),
    ...(variesOnCookie && { variesOnCookie }),
  };
}

/** One file for each path, since thousands of pages load the same. */
function filesOf({ find, isMissing }: Contents): (path: string, seen?: RecordedLoad) => SiteFile {
  const files = new Map<string, SiteFile>();
  return (path, seen) => {
    if (files.has(path)) return files.get(path)!;
    const object = find(path);
    const missing = !object && (seen ? seen.status >= 400 : isMissing(path));
    const standIn = { key: decodePath(path), path, size: missing ? 0 : (seen?.size ?? 0), version: '' };
    const file = { ...fileAt(path, object ?? standIn), ...(missing && { missing }) };
    files.set(path, file);
    return file;
  };
}

/** gzip wins back nearly all that base64 adds. */
function estimateInlining(page: SiteObject, contents: Contents, shared: Set<string>, loads: Loads): Inlining {
  const styles = [...loads.values()].flatMap((load) => (load?.outline?.isPage === false ? [load.outline.links] : []));
  let [size, gzipSize] = [page.size, sentSize(page)];
  const inlined = (page.outline?.inlinable ?? []).filter((path) => {
    const image = contents.find(path);
    if (!image || shared.has(image.key) || image.size > MAX_INLINED_IMAGE_BYTES) return false;
    if (styles.some((images) => images.includes(path))) return false;
    const written = Math.ceil((image.size * 4) / 3);
    if (size + written > MAX_INLINED_PAGE_BYTES) return false;
    size += written;
    gzipSize += sentSize(image);
    return true;
  });
  return { size, gzipSize: sentSize(page) < page.size ? gzipSize : undefined, version: page.version, inlined };
}

/** The keys of all that the pages, their stylesheets and their frames link to. */
function linkedKeys(loaded: readonly LoadedPage[], { find }: Contents): Set<string> {
  const links = new Set<string>();
  for (const document of new Set(loaded.flatMap(({ page, loads }) => [page, ...loads.values()]))) {
    for (const link of document?.outline?.links ?? []) links.add(link);
  }
  return new Set([...links].flatMap((path) => find(path)?.key ?? []));
}

/**
 * `inlinings` and `records` are by page key. A page's record takes the place of what its markup says. `isWebsite` is
 * false for stray pages among other files.
 */
export function mapSite(
  contents: Contents,
  inlinings?: ReadonlyMap<string, Inlining>,
  records?: ReadonlyMap<string, RecordedVisit>,
): { map: SiteMap; isWebsite: boolean; deadFonts: string[] } {
  const { find, pageAt } = contents;
  const fileOf = filesOf(contents);
  const loaded = contents.pages.map((page) => {
    const record = records?.get(page.key);
    const seen = record?.arrival.filter(({ path }, index) => index > 0 && pageAt(path) !== page);
    const loads = seen ? new Map(seen.map(({ path }) => [path, find(path)])) : loadsOf(page, contents);
    for (const load of seen ?? []) fileOf(load.path, load);
    return { page, record, recorded: record !== undefined, loads };
  });
  const onlyPreloaded = styleImagesOf(loaded).map((images, index) => {
    const { page, record, loads } = loaded[index];
    const [needed, preloaded] = [record ? [] : images, inlinings?.get(page.key)?.preloaded ?? []];
    const added = [...needed, ...preloaded];
    loaded[index].loads = new Map([...loads, ...added.map((path) => [path, find(path)] as const)]);
    for (const path of inlinings ? [] : images) {
      if ((find(path)?.size ?? Infinity) <= MAX_PRELOADED_BYTES) Object.assign(fileOf(path), { preloadable: true });
    }
    return preloaded.filter((path) => !loads.has(path) && !needed.includes(path));
  });
  const cachedKeys = ({ loads }: LoadedPage): Set<string> =>
    new Set([...loads.keys()].flatMap((path) => (fileOf(path).missing ? [] : fileOf(path).key)));
  const sharedKeys = sharedAmong(loaded.map(cachedKeys));
  const sharedIndexes = new Map<SiteFile, number>();
  const pageIndexes = new Map(contents.pages.map((page, index) => [page, index]));
  const [everAsked, stillAsked] = [new Set<string>(), new Set<string>()];

  const pages = loaded.map(({ page, record, loads }, index): MappedPage => {
    const inlining = inlinings
      ? (inlinings.get(page.key) ?? { ...page, inlined: [] })
      : estimateInlining(page, contents, sharedKeys, loads);
    const inside = new Set(inlining.inlined);
    const [shared, apart, inlined]: [number[], SiteFile[], SiteFile[]] = [[], [], []];
    for (const [path, object] of loads) {
      const file = fileOf(path);
      if (object) everAsked.add(file.key);
      if (!inside.has(path)) stillAsked.add(file.key);
      if (sharedKeys.has(file.key)) {
        if (!sharedIndexes.has(file)) sharedIndexes.set(file, sharedIndexes.size);
        if (!inlinings || !inside.has(path)) shared.push(sharedIndexes.get(file)!);
      } else {
        apart.push(file);
        if (!inside.has(path)) inlined.push(file);
      }
    }
    const preloaded = onlyPreloaded[index].flatMap((path) => sharedIndexes.get(fileOf(path)) ?? []);
    const targets = new Set(page.outline!.links.map(pageAt));
    const click = record?.clicked?.filter(({ path }) => !inlinings || !inside.has(path));
    const byScript = click?.every(({ path }) => pageAt(path) !== page);
    const { size, ...request } = fileAt(page.path, page);
    return {
      ...request,
      ...(inlinings && inlining.directSize !== undefined && { directSize: inlining.directSize }),
      path: page.path,
      apart: { size, loads: apart },
      inlined: { size: sentSize(inlining), loads: inlined },
      shared,
      ...(preloaded.length > 0 && { preloaded }),
      links: [...targets].flatMap((target) => (target && target !== page ? pageIndexes.get(target)! : [])),
      ...(byScript && { clicked: click!.map((load) => fileOf(load.path, load)) }),
    };
  });

  const linked = linkedKeys(loaded, contents);
  const reached = new Set([...pages.map(({ key }) => key), ...everAsked, ...linked]);
  const { gaps, deadFonts } = gapsOf(loaded, contents);
  return {
    map: {
      pages,
      shared: [...sharedIndexes.keys()],
      sharedFiles: sharedKeys.size,
      inlined: inlinings !== undefined,
      absorbed: [...everAsked].filter((key) => !stillAsked.has(key) && !linked.has(key)),
      recorded: loaded.some(({ recorded }) => recorded),
      gaps,
    },
    deadFonts,
    isWebsite: pages.length >= MIN_PAGES && reached.size >= MIN_REACHED_SHARE * contents.objectCount,
  };
}
