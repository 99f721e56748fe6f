import { watchReaders, type Watching } from '../browser/watch.js';
import { countOf, quoted } from '../catalog/bad-input.js';
import { SizeveilError } from '../errors.js';
import { measureVisits, type MeasuredVisits } from '../observer/measured/visits.js';
import { withProgress } from '../report/progress.js';
import type { Finding } from './findings/findings.js';
import { lotOf } from './sample.js';
import type { Site } from './watch/site.js';
import { tally } from './watched.js';

const LISTED_HOSTS = 5;

export interface BrowserOptions {
  readonly browserPath?: string;
  /** The most pages to open. */
  readonly browserPages: number;
  readonly browserReaders: number;
  readonly browserTime: number;
  readonly browserWait?: number;
}

export interface BrowserReport extends MeasuredVisits, Pick<Watching, 'timedOut' | 'clientSide'> {
  /** Those that were measured, and all that the site has. */
  readonly pages: number;
  readonly sitePages: number;
  readonly readers: number;
  /** Of the pages that were tried. */
  readonly failedShare: number;
  readonly failures: readonly { cause: string; pages: number; example: string }[];
  /** The most often loaded first. */
  readonly otherHosts: readonly { origin: string; pages: number; example: string }[];
}

/** Measures visits to a sample of the pages at `paths`. Two audits of one site draw the same sample. */
export async function measureInBrowser(
  site: Site,
  paths: readonly string[],
  { browserPath, browserPages, browserReaders: readers, browserTime, browserWait }: BrowserOptions,
): Promise<BrowserReport> {
  if (paths.length < 2) {
    const cause = `--browser needs two pages to tell apart, and ${paths.length} were found`;
    throw new SizeveilError('SIZEVEIL_BAD_INPUT', `${cause}. List the pages in a sitemap, or with --catalog.`);
  }
  const sample = paths.toSorted((one, other) => lotOf(one) - lotOf(other)).slice(0, browserPages);
  const limits = { maxTimeMs: browserTime, quietMs: browserWait, timeoutMs: site.timeoutMs };
  const { pages, failures, timedOut, clientSide } = await withProgress('Reading in the browser', (onProgress) =>
    watchReaders(site, sample, { browserPath, readers, ...limits, onProgress }),
  );
  if (pages.length < 2) {
    const [[path, failure] = []] = failures;
    const cause = timedOut || !path ? 'raise --browser-time' : `${quoted(path)} failed (${failure})`;
    throw new SizeveilError('SIZEVEIL_ORIGIN_FAILED', `the browser finished fewer than two pages: ${cause}`);
  }
  const sitePages = paths.length - failures.size;
  const loads = pages.flatMap(({ path, otherHosts }) => otherHosts.map((origin) => [path, origin] as const));
  return {
    pages: pages.length,
    sitePages,
    readers,
    timedOut,
    clientSide,
    ...measureVisits(pages, sitePages),
    failedShare: failures.size / (failures.size + pages.length),
    failures: tally(failures).map(([cause, pages, example]) => ({ cause, pages, example })),
    otherHosts: tally(loads).map(([origin, pages, example]) => ({ origin, pages, example })),
  };
}

export function browserFindings({ otherHosts }: BrowserReport): Finding[] {
  if (otherHosts.length === 0) return [];
  const listed = otherHosts.slice(0, LISTED_HOSTS).map(({ origin, pages }) => `${origin} (${countOf(pages, 'page')})`);
  const more = otherHosts.length > LISTED_HOSTS ? ` and ${otherHosts.length - LISTED_HOSTS} more` : '';
  const message =
    `Pages load files from other hosts: ${listed.join(', ')}${more}. The audit blocked them. sizeveil cannot pad ` +
    'them, so an observer may name more pages than the figures say. Serve those files from the site itself.';
  return [{ cause: 'other-hosts', message }];
}
