import type { Catalog } from '../catalog/catalog.js';
import { encodePath } from '../catalog/key.js';
import type { LogReport } from '../catalog/files/popularity.js';
import type { Settings } from '../scheme/settings.js';
import { checkCrowdFits } from '../scheme/solve.js';
import type { SiteMap } from '../visits/site/site-map.js';
import type { WireShape } from '../wire/cost.js';
import type { Choices } from './candidates.js';
import { Comparison } from './comparison.js';
import { NEGLIGIBLE_BITS, recommend } from './recommend.js';
import type { SchemeSummary } from './summary.js';
import type { Verdict } from './verdict.js';
import { type VisitVerdict, visitVerdictOf } from './visit-verdict.js';

/** What `serve` must be told about the store, beside the scheme. */
export interface ServeTarget {
  /** Unknown where the plan was made from a catalog file or from logs. */
  readonly origin?: string;
  readonly catalog?: string;
  readonly s3Endpoint?: string;
  readonly s3Region?: string;
  readonly originCa?: string;
  readonly compress: boolean;
  readonly crawl?: boolean;
  /** The crawl's limits that the operator gave, by flag name. */
  readonly crawlFlags?: Readonly<Record<string, string | true>>;
  /** More flags that `plan` was given and `serve` takes too. */
  readonly otherFlags?: Readonly<Record<string, string | true | undefined>>;
  readonly coverRequests?: boolean;
  readonly inlineImages?: boolean;
}

/** A store, as far as the operator's files describe it. */
export interface PlanInput {
  /** What the operator called it. */
  readonly name: string;
  readonly catalog: Catalog;
  readonly weighted: boolean;
  readonly logs?: LogReport;
  /** Indexes in the catalog. */
  readonly targets?: number[];
  readonly serve: ServeTarget;
  /** Where the objects make a website. */
  readonly site?: SiteMap;
  /** What reading the files brought to light, in whole sentences that are safe to print. */
  readonly warnings?: readonly string[];
  readonly notes?: readonly string[];
}

export interface Plan extends PlanInput {
  readonly choices: Choices;
  readonly candidates: readonly Settings[];
  readonly identity: Comparison;
  /** Only where compression changes a size. */
  readonly gzip?: Comparison;
  /** The one that most clients get, and that the recommendation rests on. */
  readonly main: Comparison;
  /** An index in `candidates`, and in each comparison's schemes. */
  readonly recommended: number;
  /** Whether it leaks less than no padding. If not, no scheme that was tried does. */
  readonly gains: boolean;
  /** Of the recommended scheme, for the main clients and then for any others. */
  readonly verdict: Verdict;
  readonly identityVerdict?: Verdict;
  readonly visits?: VisitVerdict;
  /** The best scheme within the limits, where it protects so poorly that a remedy is recommended in its place. */
  readonly passedOver?: SchemeSummary;
}

/** A remedy that nobody asked for is recommended only up to this bandwidth. Past it, the warning names it. */
const MAX_UNASKED_MULTIPLIER = 2;

/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=?-[\]-_a-z|~]+/g;

function requestLengthsOf(keys: readonly string[]): Uint32Array {
  const lengths = new Uint32Array(keys.length);
  keys.forEach((key, index) => (lengths[index] = key.replace(ESCAPED_BY_CLIENTS, encodePath).length));
  return lengths;
}

export function makePlan(
  input: PlanInput,
  wire: WireShape,
  choices: Choices,
  candidates: readonly Settings[],
  onProgress: (done: number, total: number) => void,
): Plan {
  const { keys, sizes, gzipSizes, weights } = input.catalog;
  checkCrowdFits(choices, keys.length);
  const requestLengths = requestLengthsOf(keys);
  let done = 0;
  const compare = (sent: Float64Array): Comparison => {
    const comparison = new Comparison(
      { keys, sizes: sent, weights },
      requestLengths,
      input.targets,
      wire,
      sent !== sizes,
    );
    for (const settings of candidates) {
      comparison.schemes.push(comparison.solve(settings));
      onProgress(++done, candidates.length * (gzipSizes ? 2 : 1));
    }
    return comparison;
  };
  const identity = compare(sizes);
  const gzip = gzipSizes && compare(gzipSizes);
  const main = gzip ?? identity;
  const gainsBy = ({ mutualInformation }: SchemeSummary): boolean =>
    main.unpaddedBits - mutualInformation > NEGLIGIBLE_BITS;
  const planOf = (settings: readonly Settings[], recommended: number, verdict: Verdict): Plan => ({
    ...input,
    ...{ choices, candidates: settings, identity, gzip, main, recommended, verdict },
    gains: gainsBy(main.schemes[recommended].summary),
    visits:
      input.site &&
      visitVerdictOf(
        input.site,
        {
          catalog: main.catalog,
          ladder: main.schemes[recommended].ladder,
          settings: settings[recommended],
          coverRequests: input.serve.coverRequests ?? false,
        },
        verdict,
        main,
      ),
    identityVerdict: gzip && identity.verdict(identity.schemes[recommended]),
  });

  const summaries = main.schemes.map(({ summary }) => summary);
  const best = recommend(summaries, choices);
  const verdict = main.verdict(main.schemes[summaries.indexOf(best)]);
  const remedy = verdict.remedies.at(0);
  const isFree = [choices.algorithms, choices.maxFactors, choices.budget, choices.crowd].every(
    (limit) => limit === undefined,
  );
  if (!remedy || (gainsBy(best) && !(isFree && remedy.bandwidthMultiplier <= MAX_UNASKED_MULTIPLIER))) {
    return planOf(candidates, summaries.indexOf(best), verdict);
  }
  for (const comparison of new Set([identity, main])) comparison.schemes.push(comparison.solve(remedy.settings));
  const remedied = planOf([...candidates, remedy.settings], candidates.length, main.verdict(main.schemes.at(-1)!));
  return { ...remedied, passedOver: best };
}
