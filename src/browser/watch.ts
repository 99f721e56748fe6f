import type { WatchedPage } from '../observer/measured/visits.js';
import { withBrowser } from './launch.js';
import type { BrowsedSite } from './site.js';
import { SiteNotes, Tour, type TourOptions } from './tour.js';

/** All readers finish one batch before the next, so that the time limit leaves a smaller sample, and a complete one. */
const BATCH_PAGES = 25;
/** More would wait for the processor, and their pages would seem to have ended when they have not. */
const READERS_AT_ONCE = 3;

type WatchOptions = TourOptions & { readonly readers: number };

export interface Watching {
  /** Those that every reader opened in both ways. */
  readonly pages: readonly (WatchedPage & { readonly otherHosts: readonly string[] })[];
  /** By path, why a page could not be opened. */
  readonly failures: ReadonlyMap<string, string>;
  /** Whether the time limit made the sample smaller. */
  readonly timedOut: boolean;
  /** Whether the site's scripts show pages with no new document. */
  readonly clientSide: boolean;
}

/** Has several readers open each page through a tap, in the order given, for as long as the time allows. */
export function watchReaders(site: BrowsedSite, paths: readonly string[], options: WatchOptions): Promise<Watching> {
  const { browserPath, readers, maxTimeMs, onProgress } = options;
  const start = performance.now();
  const timeUsed = (): number => (performance.now() - start) / maxTimeMs;
  const isLate = (): boolean => timeUsed() > 1;
  const notes = new SiteNotes(paths);
  let views = 0;
  const onView = (): void => onProgress?.(Math.max(++views / (2 * readers * paths.length), timeUsed()), 1);

  return withBrowser(site, browserPath, async (browser) => {
    const tours = Array.from({ length: readers }, () => new Tour(browser, site, options, notes));
    try {
      for (let at = 0; at < paths.length && !isLate(); at += BATCH_PAGES) {
        const waiting = [...tours];
        const work = async (): Promise<void> => {
          for (let tour; (tour = waiting.pop());) await tour.visit(paths.slice(at, at + BATCH_PAGES), isLate, onView);
        };
        await Promise.all(Array.from({ length: READERS_AT_ONCE }, work));
      }
    } finally {
      await Promise.all(tours.map((tour) => tour.close()));
    }
    const pages = paths.flatMap((path) => {
      const arrivals = tours.flatMap(({ opened }) => opened.get(path)?.arrival ?? []);
      const clicks = tours.flatMap(({ opened }) => opened.get(path)?.click ?? []);
      if (arrivals.length < readers || clicks.length < readers) return [];
      return {
        path,
        arrivals: arrivals.map(({ trace }) => trace),
        clicks: clicks.map(({ trace }) => trace),
        links: arrivals[0].links,
        otherHosts: [...new Set([...arrivals, ...clicks].flatMap(({ otherHosts }) => otherHosts))],
      };
    });
    const timedOut = isLate() && pages.length + notes.failures.size < paths.length;
    return { pages, failures: notes.failures, timedOut, clientSide: notes.hasRouter };
  });
}
