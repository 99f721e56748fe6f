import { sum } from '../../scheme/arrays.js';
import { BROWSED_PAGES, Browsing } from '../guessing/browsing.js';
import { repeatableRandom } from '../guessing/sight.js';

/** Gives a standard error of about one point. Each step follows every link, so a site with many links has fewer. */
const [MIN_WALKS, MAX_WALKS] = [200, 2_000];
const MAX_LINKS_FOLLOWED = 5e7;

/** For each page that one reader opened, how likely each page is to look as it did. */
export interface Reader {
  readonly likelihoods: readonly Float64Array[];
}

/** The chance that the best guess is `page`. A tie is a guess among equals. */
export function creditFor(page: number, scores: ArrayLike<number>): number {
  let equals = 0;
  for (let other = 0; other < scores.length; other++) {
    if (scores[other] > scores[page] * (1 + 1e-9)) return 0;
    if (scores[other] >= scores[page] * (1 - 1e-9)) equals++;
  }
  return 1 / equals;
}

/** Puts each reader's page views together into walks along the links, and gives the share of pages that are named. */
export function namedInWalks(
  links: readonly number[][],
  arrivals: readonly Reader[],
  clicks: readonly Reader[],
): number {
  const cases = Int32Array.from(links.keys());
  const browsing = new Browsing(new Float64Array(cases.length).fill(1 / cases.length), links);
  const random = repeatableRandom();
  const work = BROWSED_PAGES * (cases.length + sum(links.map(({ length }) => length)));
  const walks = Math.round(Math.max(MIN_WALKS, Math.min(MAX_WALKS, MAX_LINKS_FOLLOWED / work)));
  let named = 0;
  for (let walk = 0; walk < walks; walk++) {
    const [arrival, click] = [arrivals, clicks].map((readers) => readers[walk % arrivals.length].likelihoods);
    const pages = browsing.walk(random);
    const masses = browsing.weigh(pages.map((page, step) => ({ cases, likelihoods: (step ? click : arrival)[page] })));
    named += sum(pages.map((page, step) => creditFor(page, masses[step])));
  }
  return named / (walks * BROWSED_PAGES);
}
