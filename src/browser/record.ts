import type { RecordedVisit } from '../visits/visits-file.js';
import { withBrowser } from './launch.js';
import type { BrowsedSite } from './site.js';
import { SiteNotes, Tour, type TourOptions } from './tour.js';

/** Readers at once. While one waits for silence, the others keep the processor busy. */
const READERS = 3;
const BATCH_PAGES = 10;

/**
 * What each page really loads, over HTTP or HTTPS. `from` is a page that links to it. Pages that fail, and those that
 * the time does not reach, are left out. Where a script shows a clicked page, the page itself is not among its loads.
 */
export function recordVisits(
  url: URL,
  pages: readonly { readonly path: string; readonly from?: string }[],
  { browserPath, maxTimeMs, quietMs, onProgress, ca }: TourOptions & Pick<BrowsedSite, 'ca'>,
): Promise<RecordedVisit[]> {
  const site = { url, ca };
  const deadline = performance.now() + maxTimeMs;
  const isLate = (): boolean => performance.now() > deadline;
  const paths = pages.map(({ path }) => path);
  const notes = new SiteNotes(paths);
  for (const { path, from } of pages) if (from !== undefined && notes.linkers.has(from)) notes.addLinks(from, [path]);
  const queue = [...paths];
  let views = 0;

  return withBrowser(site, browserPath, async (browser) => {
    const tours = Array.from({ length: READERS }, () => new Tour(browser, site, { quietMs, listsLoads: true }, notes));
    const work = async (tour: Tour): Promise<void> => {
      while (queue.length > 0 && !isLate()) {
        await tour.visit(queue.splice(0, BATCH_PAGES), isLate, () => onProgress?.(++views, 2 * paths.length));
      }
    };
    await Promise.all(tours.map((tour) => work(tour).finally(() => tour.close())));
    const opened = new Map(tours.flatMap((tour) => [...tour.opened]));
    return paths.flatMap((path) => {
      const { arrival, click } = opened.get(path) ?? {};
      return arrival ? { path, arrival: arrival.loads, clicked: click?.loads, otherHosts: arrival.otherHosts } : [];
    });
  });
}
