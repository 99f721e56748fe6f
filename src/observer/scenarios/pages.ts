import { BROWSED_PAGES } from '../guessing/browsing.js';
import { CaseBuilder, type Cases } from '../guessing/cases.js';
import { ROUNDING } from '../protection.js';
import { refererLengthOf, requestLengthOf } from '../request-length.js';
import type { MappedPage, SiteFile, SiteMap } from '../site.js';
import type { Subject } from '../subject.js';

/** A file that this share of the pages load says next to nothing about the page, so it need not be hidden. */
const EVERY_PAGE_SHARE = 0.9;

/** Stands for a click that fetches nothing, since every case has a first request. */
const NO_REQUEST: SiteFile = { key: '', size: 0, requestLength: 0 };

/** How a reader comes to a page. `covered` is a next page whose request carries a fresh cover cookie. */
export type Approach = 'arrival' | 'next' | 'covered';

/** How many pages load each of the site's shared files. */
function usersOf({ pages, shared = [] }: SiteMap): Int32Array {
  const users = new Int32Array(shared.length);
  for (const page of pages) for (const index of Array.from(page.shared ?? [])) users[index]++;
  return users;
}

export function filesOfEveryPage(site: SiteMap | undefined): Set<string> {
  if (!site?.shared) return new Set();
  const users = usersOf(site);
  return new Set(site.shared.flatMap(({ key }, at) => (users[at] >= EVERY_PAGE_SHARE * site.pages.length ? key : [])));
}

/** A page that the catalog lacks is never visited. */
export function pageWeights({ pages }: SiteMap, { keys, weights }: Subject['catalog']): number[] {
  const byKey = new Map(pages.map(({ key }) => [key, 0]));
  keys.forEach((key, index) => byKey.has(key) && byKey.set(key, weights[index]));
  return pages.map(({ key }) => byKey.get(key)!);
}

/** A map holds the sizes that a browser is sent. This gives it those of another client's catalog. */
export function atSizesOf({ keys, sizes }: Subject['catalog'], site: SiteMap): SiteMap {
  const byKey = new Map(keys.map((key, index) => [key, sizes[index]]));
  const resize = (file: SiteFile): SiteFile => ({ ...file, size: byKey.get(file.key) ?? file.size });
  const pages = site.pages.map((page) => {
    const { size, loads } = site.inlined ? page.inlined : page.apart;
    const visit = { size: byKey.get(page.key) ?? size, loads: loads.map(resize) };
    return { ...page, apart: visit, inlined: visit, clicked: page.clicked?.map(resize) };
  });
  return { ...site, pages, shared: site.shared?.map(resize) };
}

/** All that a browser fetches for a page, the page first. */
export function filesOf(site: SiteMap, page: MappedPage, approach: Approach): readonly SiteFile[] {
  if (approach !== 'arrival' && page.clicked) return page.clicked.length > 0 ? page.clicked : [NO_REQUEST];
  const { key, requestLength } = page;
  const { size, loads } = site.inlined ? page.inlined : page.apart;
  const isLoaded = (index: number): boolean => site.inlined || !page.preloaded?.includes(index);
  const indexes = approach === 'next' ? [] : Array.from(page.shared ?? []).filter(isLoaded);
  const shared = indexes.map((index) => site.shared![index]);
  const fetched = approach === 'arrival' ? shared : shared.filter(({ variesOnCookie }) => variesOnCookie);
  return [{ key, size, requestLength }, ...loads, ...fetched];
}

/** One case for each page. The files that it loads are asked for together, so no cover hides their paths. */
export function pageCases(site: SiteMap, weights: readonly number[], approach: Approach, spread: number): Cases {
  const users = usersOf(site);
  const sameForAll = new Set(site.shared?.filter((_, at) => users[at] === site.pages.length));
  const cases = new CaseBuilder();
  const referers = site.pages.map((page, index) => {
    const files = filesOf(site, page, approach);
    for (const file of files) {
      if (sameForAll.has(file)) continue;
      cases.addRequest(file.key, file.size, file.requestLength ?? requestLengthOf(file.key, true));
    }
    cases.addCase(weights[index]);
    return files.length > 1 ? refererLengthOf(page) : 0;
  });
  return cases.build({ ordered: 1, spread, referers, names: site.pages.map(({ key }) => key) });
}

/**
 * Behind a CDN a page fetches one cover, and the files that it then asks for use that up. So the cover is stale for the
 * click after an arrival, and after a page with files of its own.
 */
export function staleCoverShare({ starts, ends, shares }: Cases): number {
  const withFiles = shares.reduce((total, share, at) => total + (ends[at] - starts[at] > 1 ? share : 0), 0);
  const afterArrival = 1 / (BROWSED_PAGES - 1);
  return Math.min(1 - ROUNDING, afterArrival + (1 - afterArrival) * withFiles);
}
