import { countBelow, sum } from '../../scheme/arrays.js';
import { likelihoodAt, repeatableRandom, type Sight, type Sighting } from './sight.js';

export const BROWSED_PAGES = 5;
/** The chance that the next page is any page, by popularity, and not a link of the page before. */
const JUMP_CHANCE = 0.15;

/** 400 walks give a standard error of about a point, and 4,000 of a third of one. */
const [MIN_WALKS, MAX_WALKS] = [400, 4_000];
/** A small site has so few runs of sightings that each can be weighed, which makes the figure exact. */
const MAX_LISTED_WALKS = 20_000;
/** Links followed in all, past which a large site gets fewer walks. */
const WORK = 1e8;

/** A reader who arrives at a page by its popularity, and then follows links. */
export class Browsing {
  readonly #links: readonly ArrayLike<number>[];
  readonly #cumulative: Float64Array;
  readonly #meanLinks: number;
  /** One entry for each page. All are 0 between uses. */
  readonly #scratch: Float64Array;
  /** Made once, since a search weighs a million steps. */
  readonly #masses: Float64Array[];
  readonly #onward: Float64Array;

  constructor(
    private readonly shares: Float64Array,
    links: readonly (ArrayLike<number> | undefined)[],
  ) {
    this.#links = links.map((own) => own ?? []);
    let passed = 0;
    this.#cumulative = shares.map((share) => (passed += share));
    this.#meanLinks = sum(this.#links.map(({ length }) => length)) / shares.length;
    [this.#scratch, this.#onward, ...this.#masses] = Array.from(
      { length: 2 + BROWSED_PAGES },
      () => new Float64Array(shares.length),
    );
  }

  /** The pages of one walk. */
  walk(random: () => number): number[] {
    const anyPage = (draw: number): number => Math.min(countBelow(this.#cumulative, draw), this.shares.length - 1);
    const pages = [anyPage(random())];
    while (pages.length < BROWSED_PAGES) {
      const [links, jumps, draw] = [this.#links[pages.at(-1)!], random() < JUMP_CHANCE, random()];
      pages.push(jumps || links.length === 0 ? anyPage(draw) : links[Math.floor(draw * links.length)]);
    }
    return pages;
  }

  /**
   * For each step, how likely each of its cases is together with all the sightings, by the forward-backward algorithm.
   * Every step adds up to the same total. The next call overwrites the result.
   */
  weigh(sightings: readonly Sighting[]): Float64Array[] {
    const masses = sightings.map(({ cases }, step) => this.#masses[step].subarray(0, cases.length));
    sightings.forEach((sighting, step) => {
      const [own, { cases }] = [masses[step], sighting];
      if (step > 0) this.#forward(sightings[step - 1].cases, masses[step - 1], cases, own);
      else for (let at = 0; at < own.length; at++) own[at] = this.shares[cases[at]];
      for (let at = 0; at < own.length; at++) own[at] *= likelihoodAt(sighting, at);
    });
    const onward = this.#onward.fill(1, 0, masses.at(-1)!.length);
    for (let step = sightings.length - 2; step >= 0; step--) {
      this.#backward(sightings[step].cases, sightings[step + 1], onward);
      const own = masses[step];
      for (let at = 0; at < own.length; at++) own[at] *= onward[at];
    }
    return masses;
  }

  /** The share of a walk's pages that the observer names. */
  guess(arrival: Sight, next: Sight): number {
    const affordable = WORK / (2 * BROWSED_PAGES * next.meanRivals * (1 + this.#meanLinks));
    const walks = Math.round(Math.max(MIN_WALKS, Math.min(MAX_WALKS, affordable)));
    const listed = listWalks(arrival, next, Math.max(walks, Math.min(MAX_LISTED_WALKS, affordable)));
    if (listed) return Math.min(1, sum(listed.map((sightings) => this.#named(sightings).named)));
    const random = repeatableRandom();
    let share = 0;
    for (let done = 0; done < walks; done++) {
      const sightings = this.walk(random).map((page, step) => (step === 0 ? arrival : next).sample(page, random));
      const { named, total } = this.#named(sightings);
      share += named / total / walks;
    }
    return Math.min(1, share);
  }

  /** With nothing seen at all. */
  blindGuess(): number {
    const nothing = { cases: Int32Array.from(this.shares.keys()), likelihoods: 1 };
    return this.#named(Array.from({ length: BROWSED_PAGES }, () => nothing)).named;
  }

  #named(sightings: readonly Sighting[]): { named: number; total: number } {
    const masses = this.weigh(sightings);
    let named = 0;
    for (const step of masses) {
      let best = 0;
      for (let at = 0; at < step.length; at++) if (step[at] > best) best = step[at];
      named += best;
    }
    return { named: named / masses.length, total: sum(masses[0]) };
  }

  #forward(from: Int32Array, masses: Float64Array, to: Int32Array, reached: Float64Array): void {
    const byLinks = this.#scratch;
    let jumping = 0;
    for (let at = 0; at < from.length; at++) {
      const links = this.#links[from[at]];
      jumping += links.length === 0 ? masses[at] : JUMP_CHANCE * masses[at];
      const each = ((1 - JUMP_CHANCE) * masses[at]) / links.length;
      for (let link = 0; link < links.length; link++) byLinks[links[link]] += each;
    }
    for (let at = 0; at < to.length; at++) reached[at] = byLinks[to[at]] + jumping * this.shares[to[at]];
    byLinks.fill(0);
  }

  /** `chances` holds the probability of what follows each case of `next`, and is left with the same for `from`. */
  #backward(from: Int32Array, next: Sighting, chances: Float64Array): void {
    const ahead = this.#scratch;
    let afterJump = 0;
    for (let at = 0; at < next.cases.length; at++) {
      const page = next.cases[at];
      ahead[page] = likelihoodAt(next, at) * chances[at];
      afterJump += this.shares[page] * ahead[page];
    }
    for (let at = 0; at < from.length; at++) {
      const links = this.#links[from[at]];
      let afterLinks = 0;
      for (let link = 0; link < links.length; link++) afterLinks += ahead[links[link]];
      chances[at] =
        links.length === 0 ? afterJump : JUMP_CHANCE * afterJump + ((1 - JUMP_CHANCE) * afterLinks) / links.length;
    }
    for (let at = 0; at < next.cases.length; at++) ahead[next.cases[at]] = 0;
  }
}

/** Every run of sightings, where there are no more than `most`. */
function listWalks(arrival: Sight, next: Sight, most: number): Sighting[][] | undefined {
  if (!arrival.all || !next.all) return undefined;
  const later: Sighting[] = [];
  for (const sighting of next.all()) if (later.push(sighting) ** (BROWSED_PAGES - 1) > most) return undefined;
  let walks: Sighting[][] = Array.from(arrival.all(), (sighting) => [sighting]);
  if (walks.length * later.length ** (BROWSED_PAGES - 1) > most) return undefined;
  while (walks[0].length < BROWSED_PAGES) walks = walks.flatMap((walk) => later.map((last) => [...walk, last]));
  return walks;
}
