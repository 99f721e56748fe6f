import type { Catalog } from '../catalog/catalog.js';
import { distributionOf, type Ladder } from '../scheme/ladder.js';
import { crowdSizes } from '../scheme/measures/crowds.js';
import { unpaddedBits } from '../scheme/measures/leakage.js';
import { leakageWithRequestLength } from '../scheme/measures/request-length.js';
import type { Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable, type SizeTable } from '../scheme/table.js';
import { targetAreas, targetCurve } from '../scheme/measures/targets.js';
import type { WireShape } from '../wire/cost.js';
import { type SizeBand, sizeBandsOf } from './size-bands.js';
import { type ExposedObject, listExposed, type SchemeSummary, summarise } from './summary.js';
import { type Verdict, verdictOf } from './verdict.js';
import { type WholeCost, wholeCostOf } from './whole-cost.js';

export interface Solved {
  readonly ladder: Ladder;
  readonly summary: SchemeSummary;
}

interface TargetFigures {
  readonly curve: { threshold: number; recall: number; precision: number }[];
  /** In the order of the plan's targets. */
  readonly areas: number[];
}

/** The measures that take a pass over every object, and so are made only for the schemes that are shown in full. */
export interface SchemeDetails extends SchemeSummary {
  readonly leakageWithRequestLength: number;
  readonly bySize: SizeBand[];
  readonly exposed: (ExposedObject & { readonly paddedSizes: ReturnType<typeof distributionOf> })[];
  readonly targets?: TargetFigures;
  readonly withoutCrowd?: ReturnType<Comparison['shortOfCrowd']>;
}

const EXPOSED_COUNT = 20;
/** A per-request object may have thousands of padded sizes. */
const LIKELIEST_SIZES = 10;

/** Solves and measures schemes on the sizes of one encoding. */
export class Comparison {
  readonly table: SizeTable;
  readonly unpaddedBits: number;
  /** One for each of the plan's candidates, in their order. */
  readonly schemes: Solved[] = [];
  readonly bySize: (solved: Solved) => SizeBand[];
  readonly wholeCost: WholeCost;
  private readonly details = new Map<Solved, SchemeDetails>();

  constructor(
    readonly catalog: Catalog,
    private readonly requestLengths: Uint32Array,
    private readonly targets: number[] | undefined,
    wire: WireShape,
    compressed: boolean,
  ) {
    this.table = sizeTable(catalog);
    this.unpaddedBits = unpaddedBits(this.table);
    this.wholeCost = wholeCostOf(catalog, this.table, wire, compressed);
    this.bySize = sizeBandsOf(catalog.sizes);
  }

  solve(settings: Settings): Solved {
    const start = performance.now();
    const ladder = solveTable(this.table, settings);
    return { ladder, summary: summarise(this.table, ladder, settings, performance.now() - start, this.wholeCost) };
  }

  /** Adds a ladder that a search has found. */
  adopt(ladder: Ladder, settings: Settings, searchMs: number): void {
    this.schemes.push({ ladder, summary: summarise(this.table, ladder, settings, searchMs, this.wholeCost) });
  }

  verdict({ summary }: Solved): Verdict {
    return verdictOf(this.table, summary, this.wholeCost);
  }

  /** The objects that a limit left with a smaller crowd than was asked for, the loneliest first. */
  shortOfCrowd({ ladder, summary }: Solved): { key: string; size: number; crowd: number }[] {
    if (!summary.shortOfCrowd) return [];
    const crowds = crowdSizes(this.table, ladder);
    return this.catalog.keys
      .map((key, index) => ({ key, size: this.catalog.sizes[index], crowd: crowds[this.table.ranks[index]] }))
      .filter(({ crowd }) => crowd < summary.crowd!)
      .sort((a, b) => a.crowd - b.crowd || a.size - b.size);
  }

  targetCurve({ ladder }: Solved): TargetFigures['curve'] {
    return targetCurve(this.catalog, this.table, ladder, this.targets ?? []);
  }

  detail(solved: Solved): SchemeDetails {
    const details = this.details.get(solved) ?? {
      ...solved.summary,
      leakageWithRequestLength: leakageWithRequestLength(this.catalog, this.requestLengths, solved.ladder),
      bySize: this.bySize(solved),
      exposed: listExposed(this.catalog, this.table, solved.ladder, EXPOSED_COUNT).map((object) => ({
        ...object,
        paddedSizes: distributionOf(solved.ladder, object.size)
          .sort((a, b) => b.probability - a.probability)
          .slice(0, LIKELIEST_SIZES),
      })),
      withoutCrowd: solved.summary.crowd === undefined ? undefined : this.shortOfCrowd(solved),
      targets: this.targets && {
        curve: this.targetCurve(solved),
        areas: targetAreas(this.catalog, this.table, solved.ladder, this.targets),
      },
    };
    this.details.set(solved, details);
    return details;
  }
}
