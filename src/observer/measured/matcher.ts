import { CLUES, type Clue, type Features } from './clues.js';
import { sumOf } from './tallies.js';

/** Distances are binned by their number of binary digits. */
const BINS = 33;
const binOf = (distance: number): number => 32 - Math.clz32(distance);
/** Each page is compared with so many others, to learn how far apart different pages are. */
const OTHER_PAGES = 40;
/** A clue that varies is used only with this much evidence, in nats. Pure noise rarely gives as much. */
const MIN_EVIDENCE = 6;
const UNSEEN_DECAY = 0.8;
const COMMON_SHARE = 0.9;

/** Neighbouring bins, with the shares of pairs in them: of views of one page, and of views of different pages. */
interface Run {
  bins: number;
  same: number;
  different: number;
}

/** Pools adjacent bins until a larger distance is always weaker evidence for the same page (isotonic regression). */
function poolBins(same: Float64Array, different: Float64Array): Run[] {
  const runs: Run[] = [];
  for (let bin = 0; bin < BINS; bin++) {
    const run = { bins: 1, same: same[bin], different: different[bin] };
    for (let last; (last = runs.at(-1)) && run.same * last.different >= last.same * run.different; runs.pop()) {
      run.bins += last.bins;
      run.same += last.same;
      run.different += last.different;
    }
    runs.push(run);
  }
  return runs;
}

function sharesByBin(distances: readonly number[]): Float64Array {
  const shares = new Float64Array(BINS);
  for (const distance of distances) shares[binOf(distance)] += 1 / distances.length;
  return shares;
}

/** By bin, how much likelier a distance is between views of one page than of two. Undefined for a clue that is noise. */
function learnOdds(clue: Clue, known: readonly (readonly Features[])[]): number[] | undefined {
  const distance = CLUES[clue];
  const same = known.flatMap((views) => views.slice(1).map((view, at) => distance(view, views[at])));
  const different = known.flatMap((views, page) =>
    Array.from({ length: Math.min(OTHER_PAGES, known.length - 1) }, (_, step) =>
      distance(views[step % views.length], known[(page + step + 1) % known.length][(step + 1) % views.length]),
    ),
  );
  const runs = poolBins(sharesByBin(same), sharesByBin(different));
  // Half a pair stands for what was never seen.
  const oddsOf = (run: Run): number => (run.same + 0.5 / same.length) / (run.different + 0.5 / different.length);
  const evidence =
    same.length * sumOf(runs, (run) => run.same * Math.log(run.same / (run.different + 0.5 / different.length) || 1));
  if (evidence < MIN_EVIDENCE && same.some((apart) => apart > 0)) return undefined;
  // Among distances that no page has had from itself, a smaller one is still the likelier.
  const decayOf = (run: Run): number => (run.same === 0 ? UNSEEN_DECAY : 1);
  return runs.flatMap((run) => Array.from({ length: run.bins }, (_, bin) => oddsOf(run) * decayOf(run) ** bin));
}

/**
 * The later requests that tell pages apart. One that no page has made twice has met a fresh cover. One that nearly all
 * pages make tells nothing, and would be noise whenever a cover hides it.
 */
function tellingRequests(watched: readonly (readonly Features[])[]): Set<number> {
  const steady = new Set<number>();
  const pagesWith = new Map<number, number>();
  for (const views of watched) {
    const made = new Set<number>();
    for (const { laterRequests } of views)
      for (const request of laterRequests) (made.has(request) ? steady : made).add(request);
    for (const request of made) pagesWith.set(request, (pagesWith.get(request) ?? 0) + 1);
  }
  return new Set([...steady].filter((request) => pagesWith.get(request)! < COMMON_SHARE * watched.length));
}

/** An observer who has watched each page several times, and has learned from that how far to trust each clue. */
export class Matcher {
  readonly #odds = new Map<Clue, number[]>();

  readonly #known: readonly (readonly Features[])[];
  readonly #telling: Set<number>;

  /** `watched` holds, for each page, two views or more. */
  constructor(watched: readonly (readonly Features[])[]) {
    this.#telling = tellingRequests(watched);
    const known = (this.#known = watched.map((views) => views.map((view) => this.#withoutNoise(view))));
    for (const clue of Object.keys(CLUES) as Clue[]) {
      const odds = learnOdds(clue, known);
      if (odds) this.#odds.set(clue, odds);
    }
  }

  /** For each page, how likely it is to look like `seen`, up to a common factor. Clues are taken to be independent. */
  likelihoods(view: Features, clues: readonly Clue[] = [...this.#odds.keys()]): Float64Array {
    const seen = this.#withoutNoise(view);
    const likelihoods = new Float64Array(this.#known.length).fill(1);
    for (const clue of clues) {
      const [odds, distance] = [this.#odds.get(clue), CLUES[clue]];
      if (!odds) continue;
      this.#known.forEach((views, page) => {
        let total = 0;
        for (const known of views) total += odds[binOf(distance(seen, known))];
        likelihoods[page] *= total / views.length;
      });
    }
    return likelihoods;
  }

  #withoutNoise(view: Features): Features {
    return { ...view, laterRequests: view.laterRequests.filter((request) => this.#telling.has(request)) };
  }
}
