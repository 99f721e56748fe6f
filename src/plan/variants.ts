import { paddingMultiplier } from '../observer/cost.js';
import { sendingOf } from '../observer/sending.js';
import { withoutKeys } from '../observer/scenarios/objects.js';
import type { SiteMap } from '../observer/site.js';
import type { Deployment, Padding, Subject } from '../observer/subject.js';
import { MAX_FACTOR, type Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable } from '../scheme/table.js';

export interface VisitFlags {
  readonly coverRequests: boolean;
  readonly inlineImages: boolean;
}

/** A store, how it is served, and how it is padded. */
export interface Setup {
  readonly subject: Subject;
  readonly deployment: Deployment;
  readonly padding: Padding;
}

export const flagsOf = ({ subject, deployment }: Omit<Setup, 'padding'>): VisitFlags => ({
  coverRequests: deployment.coverRequests,
  inlineImages: subject.site?.inlined ?? false,
});

/** Inlining also has every page load the small images of its stylesheets. */
function inlinedSite(site: SiteMap): SiteMap {
  const own = site.pages.flatMap(({ inlined }) => inlined.loads.filter(({ preloadable }) => preloadable));
  const shared = [...(site.shared ?? []), ...new Set(own)];
  const everywhere = shared.flatMap(({ preloadable }, index) => (preloadable ? index : []));
  const pages = site.pages.map((page) => {
    const before = Array.from(page.shared ?? []);
    const preloaded = everywhere.filter((index) => !before.includes(index));
    const inlined = { ...page.inlined, loads: page.inlined.loads.filter(({ preloadable }) => !preloadable) };
    return { ...page, inlined, shared: [...before, ...preloaded], preloaded };
  });
  return { ...site, pages, shared, inlined: true };
}

/** The store as it would be with its images inlined. The pages' sizes are estimates. */
function inlinedSubject(subject: Subject): Subject {
  const site = subject.site!;
  const pageSizes = new Map(site.pages.map(({ key, inlined }) => [key, inlined.size]));
  const absorbed = new Set(site.absorbed);
  const kept = withoutKeys(subject.catalog, (key) => absorbed.has(key));
  const sizes = kept.sizes.map((size, index) => pageSizes.get(kept.keys[index]) ?? size);
  const targets = subject.targets?.filter((key) => !absorbed.has(key));
  return { ...subject, catalog: { ...kept, sizes }, site: inlinedSite(site), targets };
}

/** The same with each flag that is off turned on, and then with both. Inlining needs `settings`, to solve anew. */
export function withMoreFlags(setup: Setup, settings: Settings | undefined): Setup[] {
  const { subject, deployment, padding } = setup;
  const { site } = subject;
  if (!site || deployment.client !== 'gzip') return [];
  const covered = (one: Setup): Setup[] =>
    deployment.coverRequests ? [] : [{ ...one, deployment: { ...deployment, coverRequests: true } }];
  const inliningHelps = !site.inlined && site.pages.some(({ apart, inlined }) => inlined.size !== apart.size);
  if (!settings || !inliningHelps || !('ladder' in padding)) return covered(setup);

  // A search would change the cost as well, so what it found stands for it: the same share of padding.
  const spent = (): number => paddingMultiplier(subject.catalog, sendingOf(padding, deployment)) - 1;
  const solvable =
    settings.maxGuess === undefined
      ? settings
      : { ...settings, maxGuess: undefined, budget: spent(), maxFactor: Math.min(settings.maxFactor, MAX_FACTOR) };
  const changed = inlinedSubject(subject);
  const ladder = solveTable(sizeTable(changed.catalog), solvable);
  const inlined = { subject: changed, deployment, padding: { ...padding, ladder } };
  return [...covered(setup), inlined, ...covered(inlined)];
}
