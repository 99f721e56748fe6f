import { seededRandom, type Random } from '../scheme/random.js';

/** A title as the search sees it. */
export interface Profile {
  /** The size at each position. Titles of a group are padded to the largest at each. */
  readonly sizes: Float64Array;
  readonly weight: number;
}

/** In sizes compared. Each bounds one phase to a few seconds, by narrowing the titles that it looks at. */
const GREEDY_WORK = 2e9;
const SWAP_WORK = 1e9;
const MAX_SWAP_PASSES = 6;
const RESHUFFLE_WORK = 3e7;
const MIN_NEIGHBOURS = 16;
const RESHUFFLES_PER_TITLE = 12;
/** Smaller gains are rounding errors, and taking them might never end. */
const MIN_GAIN = 1 - 1e-9;

const NO_SIZES = new Float64Array(0);

/** The sum of the larger of the two at each position. */
function sumOfLarger(a: Float64Array, b: Float64Array): number {
  if (a.length < b.length) return sumOfLarger(b, a);
  let sum = 0;
  // This is twice the larger one, with no branch for the processor to mispredict.
  for (let at = 0; at < b.length; at++) sum += a[at] + b[at] + Math.abs(a[at] - b[at]);
  for (let at = b.length; at < a.length; at++) sum += 2 * a[at];
  return sum / 2;
}

/** The largest size at each position. */
function envelopeOf(members: readonly Profile[]): Float64Array {
  const envelope = new Float64Array(members.reduce((length, { sizes }) => Math.max(length, sizes.length), 0));
  for (const { sizes } of members) {
    for (let at = 0; at < sizes.length; at++) if (sizes[at] > envelope[at]) envelope[at] = sizes[at];
  }
  return envelope;
}

export const bytesOf = (sizes: Float64Array): number => sumOfLarger(sizes, NO_SIZES);

export const totalCost = (groups: ReadonlyArray<Group<Profile>>): number =>
  groups.reduce((sum, { cost }) => sum + cost, 0);

/** Some titles, and the cost of adding one more. */
export class Group<T extends Profile> {
  readonly envelope: Float64Array;
  readonly weight: number;
  /** Bytes sent, if every member were as long as the longest. That makes unlike lengths dear. */
  readonly cost: number;
  private readonly rests: Array<Group<T>> = [];

  constructor(readonly members: readonly T[]) {
    this.envelope = envelopeOf(members);
    this.weight = members.reduce((sum, { weight }) => sum + weight, 0);
    this.cost = this.weight * bytesOf(this.envelope);
  }

  costWith(title: T): number {
    return (this.weight + title.weight) * sumOfLarger(this.envelope, title.sizes);
  }

  with(title: T): Group<T> {
    return new Group([...this.members, title]);
  }

  without(index: number): Group<T> {
    return (this.rests[index] ??= new Group(this.members.toSpliced(index, 1)));
  }
}

function cheapest<T>(choices: readonly T[], cost: (choice: T) => number): number {
  const costs = choices.map(cost);
  return costs.reduce((best, value, index) => (value < costs[best] ? index : best), 0);
}

/** Adds a title to the one of `choices` whose cost it raises least, and replaces that one in `groups`. */
export function addToCheapest<T extends Profile>(groups: Array<Group<T>>, title: T, choices = groups): void {
  const best = choices[cheapest(choices, (group) => group.costWith(title) - group.cost)];
  groups[groups.indexOf(best)] = best.with(title);
}

/** Each group starts with the heaviest title that is left, and takes whichever adds the least padding. */
function greedyGroups<T extends Profile>(titles: readonly T[], crowd: number, neighbours: number): Array<Group<T>> {
  const bytes = new Map(titles.map((title) => [title, bytesOf(title.sizes)]));
  const left = titles.toSorted((a, b) => bytes.get(a)! - bytes.get(b)!);
  const groups: Array<Group<T>> = [];
  while (left.length >= crowd) {
    let group = new Group([left.pop()!]);
    while (group.members.length < crowd) {
      const from = Math.max(0, left.length - neighbours);
      const best = cheapest(left.slice(from), (title) => group.costWith(title) - title.weight * bytes.get(title)!);
      group = group.with(left.splice(from + best, 1)[0]);
    }
    groups.push(group);
  }
  for (const title of left) addToCheapest(groups, title);
  return groups;
}

/** The two groups after the first move or swap of a title that lowers their cost. */
function improvedPair<T extends Profile>(a: Group<T>, b: Group<T>, crowd: number): [Group<T>, Group<T>] | undefined {
  const limit = (a.cost + b.cost) * MIN_GAIN;
  for (const [index, title] of a.members.entries()) {
    const rest = a.without(index);
    if (a.members.length > crowd && rest.cost + b.costWith(title) < limit) return [rest, b.with(title)];
    for (const [otherIndex, other] of b.members.entries()) {
      const otherRest = b.without(otherIndex);
      if (rest.costWith(other) + otherRest.costWith(title) < limit) return [rest.with(other), otherRest.with(title)];
    }
  }
  if (b.members.length <= crowd) return undefined;
  const moved = b.members.findIndex((title, index) => a.costWith(title) + b.without(index).cost < limit);
  return moved < 0 ? undefined : [a.with(b.members[moved]), b.without(moved)];
}

/** Moves and swaps titles between groups that are at most `reach` apart. */
function swapTitles<T extends Profile>(groups: Array<Group<T>>, crowd: number, reach: number): void {
  let settled = new Set<Group<T>>();
  for (let pass = 0; pass < MAX_SWAP_PASSES && groups.some((group) => !settled.has(group)); pass++) {
    const atStart = new Set(groups);
    for (let first = 0; first < groups.length; first++) {
      for (let second = first + 1; second < Math.min(groups.length, first + 1 + reach); second++) {
        if (settled.has(groups[first]) && settled.has(groups[second])) continue;
        const pair = improvedPair(groups[first], groups[second], crowd);
        if (pair) [groups[first], groups[second]] = pair;
      }
    }
    settled = atStart;
  }
}

/** Deals the titles of a few neighbouring groups out again. This finds what swaps cannot, such as one group fewer. */
function reshuffle<T extends Profile>(groups: Array<Group<T>>, crowd: number, random: Random): void {
  const below = (limit: number): number => Math.floor(random() * limit);
  const count = Math.min(groups.length, 2 + below(3));
  const start = below(groups.length - count + 1);
  const old = groups.slice(start, start + count);
  const pool = old.flatMap(({ members }) => members);
  const hands = Array.from({ length: Math.max(1, Math.floor(pool.length / crowd) - below(2)) }, (): T[] => []);
  for (let turn = 0; pool.length > 0; turn++) hands[turn % hands.length].push(...pool.splice(below(pool.length), 1));
  const dealt = hands.map((hand) => new Group(hand));
  swapTitles(dealt, crowd, dealt.length);
  if (totalCost(dealt) < totalCost(old) * MIN_GAIN) groups.splice(start, count, ...dealt);
}

/** Splits titles into groups of at least `crowd`, at a low cost. Too few titles make one group. */
export function partition<T extends Profile>(titles: readonly T[], crowd: number): Array<Group<T>> {
  if (titles.length < 2 * crowd) return [new Group(titles)];
  const positions = titles.reduce((sum, { sizes }) => sum + sizes.length, 0);
  const neighboursFor = (work: number): number => Math.max(MIN_NEIGHBOURS, Math.floor(work / positions));
  const groups = greedyGroups(titles, crowd, neighboursFor(GREEDY_WORK));
  swapTitles(groups, crowd, Math.ceil(neighboursFor(SWAP_WORK) / 2 / crowd));
  const workOfOne = (3 * crowd) ** 2 * MAX_SWAP_PASSES * (positions / titles.length + MIN_NEIGHBOURS);
  const reshuffles = Math.min(RESHUFFLES_PER_TITLE * titles.length, Math.floor(RESHUFFLE_WORK / workOfOne));
  const random = seededRandom(1);
  for (let done = 0; done < reshuffles; done++) reshuffle(groups, crowd, random);
  return groups;
}
