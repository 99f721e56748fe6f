import { budgetCuts } from '../../scheme/algorithms/budget.js';
import { crowdLadder } from '../../scheme/algorithms/crowd.js';
import { countBelow, sortedUnion } from '../../scheme/arrays.js';
import { emptyLadder, type Ladder } from '../../scheme/ladder.js';
import { limitOf, reachOf } from '../../scheme/limit.js';
import { tradeoffOf } from '../../scheme/measures/leakage.js';
import { rungsAt } from '../../scheme/optimisers/blocks.js';
import type { Terrain } from '../../scheme/optimisers/cells.js';
import { MAX_FACTOR, type Settings } from '../../scheme/settings.js';
import { solveTable } from '../../scheme/solve.js';
import { flooredMass, sizeTable, type SizeTable } from '../../scheme/table.js';
import { sharesOf } from '../guessing/cases.js';
import { memoized } from '../memoized.js';
import type { Observer } from '../observer.js';
import { withoutKeys } from '../scenarios/objects.js';
import { filesOf } from '../scenarios/pages.js';
import type { SchemePadding, Subject } from '../subject.js';

/** How much it matters to hide an object that no visit fetches, such as a download, beside one that a visit does. */
const OTHER_OBJECTS_WEIGHT = 0.1;
/** Each response's size is compared with all of them. */
const MAX_SPARED_SIZES = 64;

export type Solver = (budget: number) => Ladder;

function tableOfPages(objects: Subject['catalog'], visited: ReadonlySet<string>): SizeTable {
  const weights = sharesOf(objects.weights).map(
    (share, at) => share * (visited.has(objects.keys[at]) ? 1 : OTHER_OBJECTS_WEIGHT),
  );
  return sizeTable({ sizes: objects.sizes, weights });
}

/** The ladders that a search chooses among. They are solved for the objects that are worth hiding and in no video table. */
export class Ladders {
  /** The ladder for a budget, by what the solver aims to hide: a website's pages first, then all objects. */
  readonly solvers: readonly Solver[];
  readonly #table: SizeTable;
  readonly #limit: Pick<Settings, 'maxFactor' | 'slack'>;
  /** The sizes of the files that every page loads, but for those that a page, its own file or a target has too. */
  readonly #spared: number[];

  constructor(
    { hidden, subject: { catalog, site, targets = [] } }: Observer,
    private readonly settings: Settings,
    bySegment: SchemePadding['bySegment'],
  ) {
    const objects = bySegment ? withoutKeys(hidden, (key, size) => bySegment(key, size) !== undefined) : hidden;
    const table = (this.#table = sizeTable(objects));
    this.#limit = { maxFactor: Math.min(settings.maxFactor, MAX_FACTOR), slack: settings.slack };
    const reach = reachOf(this.#limit, table.sizes);
    const visited = new Set(site?.pages.flatMap((page) => filesOf(site, page, 'next').map(({ key }) => key)));
    const aimed = [...(site ? [tableOfPages(objects, visited)] : []), table];
    this.solvers = aimed.map((aim) => this.#solverFor({ table, reach, floored: flooredMass(aim) }));
    const isHidden = new Set(hidden === catalog ? [] : hidden.keys);
    const common = hidden === catalog ? [] : catalog.sizes.filter((_, at) => !isHidden.has(catalog.keys[at]));
    // A ladder goes by size, so any other object of a spared size goes unpadded too. The figures count that.
    const guarded = new Set([...visited, ...targets]);
    const taken = new Set(objects.sizes.filter((_, at) => guarded.has(objects.keys[at])));
    this.#spared = [...sortedUnion(common)].filter((size) => !taken.has(size)).slice(-MAX_SPARED_SIZES);
  }

  /** The budget past which the limit on the factor allows no better ladder. */
  mostUseful(): number {
    const ladder = solveTable(this.#table, { algorithm: 'pop', ...this.#limit });
    return Math.min(MAX_FACTOR, 1.001 * (tradeoffOf(this.#table, ladder).bandwidthMultiplier - 1));
  }

  /** Joins the crowd of each of these sizes to its cheaper neighbour. Undefined where the limit allows none. */
  merged({ rungs }: Ladder, exposed: readonly number[]): Ladder | undefined {
    const { sizes, mass } = this.#table;
    /** The bytes that it costs to pad the crowd at this rung to the next one. */
    const priceOf = (rung: number): number => {
      if (rung < 0 || rung + 1 >= rungs.length) return Infinity;
      const [from, to] = [rungs[rung - 1] ?? -1, rungs[rung]].map((size) => countBelow(sizes, size + 1));
      if (limitOf(this.#limit, sizes[from]) < rungs[rung + 1]) return Infinity;
      return mass.subarray(from, to).reduce((total, share) => total + share, 0) * (rungs[rung + 1] - rungs[rung]);
    };
    const dropped = new Set<number>();
    for (const own of new Set(exposed.map((size) => countBelow(rungs, size)))) {
      const rung = priceOf(own - 1) < priceOf(own) ? own - 1 : own;
      // Two neighbours at once could take a crowd past the limit.
      if (priceOf(rung) < Infinity && !dropped.has(rung - 1) && !dropped.has(rung + 1)) dropped.add(rung);
    }
    return dropped.size > 0 ? this.#withRungs(rungs.filter((_, rung) => !dropped.has(rung))) : undefined;
  }

  #solverFor(terrain: Terrain): Solver {
    return memoized((budget) => {
      if (this.#table.sizes.length === 0) return emptyLadder(this.settings);
      const { cuts } = budgetCuts(terrain, { algorithm: 'budget', ...this.#limit, budget });
      return this.#withRungs(rungsAt(this.#table, cuts));
    });
  }

  #withRungs(rungs: Float64Array): Ladder {
    const ladder = rungs.length > 0 ? crowdLadder(this.#table, rungs, this.settings) : emptyLadder(this.settings);
    return this.#spared.length > 0 ? { ...ladder, spared: this.#spared } : ladder;
  }
}
