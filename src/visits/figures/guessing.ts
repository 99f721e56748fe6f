/** A page, as far as the observer can tell it from another. */
export interface Suspect {
  /** Its share of all visits. */
  readonly share: number;
  readonly requestLength: number;
  /** The page's size, then those of what it loads. */
  readonly sizes: readonly number[];
}

export interface Guessing {
  /** The share of visits that the best guess names. */
  readonly guessProbability: number;
  /** For each page, the probability that the observer gives it, on average, when it is visited. */
  readonly certainties: Float64Array;
}

export function groupsOf<Item>(items: Iterable<Item>, nameOf: (item: Item) => string | number): Item[][] {
  const groups = new Map<string | number, Item[]>();
  for (const item of items) {
    const name = nameOf(item);
    if (groups.has(name)) groups.get(name)!.push(item);
    else groups.set(name, [item]);
  }
  return [...groups.values()];
}

/** The order in which a page's files arrive is not the page's to choose. */
export function traceOf({ sizes: [page, ...loads] }: Pick<Suspect, 'sizes'>): string {
  return `${page} ${loads.sort((one, other) => one - other).join()}`;
}

/** Exact, where every size is seen as it is given and a request grows by 0 to `spread - 1` bytes, all equally likely. */
export function guessFixed(suspects: readonly Suspect[], spread: number): Guessing {
  const certainties = new Float64Array(suspects.length).fill(1);
  let guessProbability = 0;
  for (const crowd of groupsOf(suspects.keys(), (index) => traceOf(suspects[index]))) {
    const classes = groupsOf(crowd, (index) => suspects[index].requestLength).map((members) => {
      const shares = members.map((index) => suspects[index].share);
      const [sum, top] = [shares.reduce((a, b) => a + b), shares.reduce((a, b) => Math.max(a, b))];
      return { members, length: suspects[members[0]].requestLength, sum, top, perShare: 0 };
    });
    // Between two edges, the same pages can have made a request of that length.
    const edges = [...new Set(classes.flatMap(({ length }) => [length, length + spread]))].sort((a, b) => a - b);
    for (let at = 1; at < edges.length; at++) {
      const possible = classes.filter(({ length }) => length <= edges[at - 1] && edges[at] <= length + spread);
      const chance = (edges[at] - edges[at - 1]) / spread;
      const total = possible.reduce((sum, each) => sum + each.sum, 0);
      guessProbability += chance * possible.reduce((most, { top }) => Math.max(most, top), 0);
      if (total > 0) for (const each of possible) each.perShare += chance / total;
    }
    for (const { members, perShare } of classes) {
      for (const index of members) certainties[index] = suspects[index].share * perShare;
    }
  }
  return { guessProbability: Math.min(1, guessProbability), certainties };
}
