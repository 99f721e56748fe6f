import type { Catalog, Encoding } from '../catalog/catalog.js';
import type { LogReport } from '../catalog/files/popularity.js';
import type { OnProgress } from '../catalog/files/text-file.js';
import { observe } from '../observer/observe.js';
import type { Observation } from '../observer/observation.js';
import { WORTHWHILE_GAIN } from '../observer/protection.js';
import { requestLengthOf } from '../observer/request-length.js';
import { costCurve, searchScheme, type CurvePoint, type Found } from '../observer/search.js';
import { bySegmentOf } from '../observer/search/video-crowd.js';
import type { SiteMap } from '../observer/site.js';
import type { Deployment, Sequence, Subject } from '../observer/subject.js';
import type { Settings } from '../scheme/settings.js';
import { checkCrowdFits } from '../scheme/solve.js';
import { groupTitles, type VideoCrowds } from '../video/grouping.js';
import type { VideoLibrary } from '../video/title.js';
import type { WireShape } from '../wire/cost.js';
import { searchNotPoor, type Advice } from './advice.js';
import { assess, type Assessment } from './assess.js';
import { candidatesOf, goalOf, hasLimit, type Choices } from './candidates.js';
import { Comparison } from './comparison.js';
import { NEGLIGIBLE_BITS, recommend } from './recommend.js';
import type { Verdict } from './verdict.js';
import { videoCostsOf, type VideoCost } from './video-costs.js';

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
  readonly video?: VideoLibrary;
  readonly sequences?: readonly Sequence[];
  /** What reading the files brought to light, in whole sentences that are safe to print. */
  readonly warnings?: readonly string[];
  readonly notes?: readonly string[];
}

export type PlannedDeployment = Deployment & { readonly wire: WireShape };

/** The assessment is that of the recommended scheme. */
export interface Plan extends PlanInput, Assessment {
  readonly deployment: PlannedDeployment;
  readonly choices: Choices;
  readonly candidates: readonly Settings[];
  readonly identity: Comparison;
  /** Only where compression changes a size. */
  readonly gzip?: Comparison;
  /** The one that the deployment's client gets, and that the recommendation rests on. */
  readonly main: Comparison;
  /** An index in `candidates`, and in each comparison's schemes. */
  readonly recommended: number;
  /** Whether it hides more than no padding does. If not, no scheme that was tried does. */
  readonly gains: boolean;
  /** Of the recommended scheme's padded sizes alone, for the main clients and then for any others. */
  readonly verdict: Verdict;
  readonly identityVerdict?: Verdict;
  /** The best scheme within the limits, where it protects so poorly that another is recommended in its place. */
  readonly passedOver?: { readonly settings: Settings; readonly observation: Observation };
  /** The cheapest scheme that is not poor, where one that hides more is recommended. */
  readonly cheapest?: Pick<Found, 'settings' | 'observation'>;
  /** How the recommended scheme groups the titles. */
  readonly videoCrowds?: VideoCrowds;
  readonly videoCosts: readonly VideoCost[];
  /** What more bytes buy. It takes a while. */
  readonly curve: () => CurvePoint[];
}

/** A scheme that nobody asked for is recommended only up to this bandwidth. Past it, the warning names it. */
const MAX_UNASKED_MULTIPLIER = 2;
/** On a larger catalog, a search takes too long to be worth a remark. */
const MAX_OBJECTS_FOR_CHEAPEST = 100_000;

export const isAffordable = ({ cost }: Pick<Advice, 'cost'>): boolean => cost!.multiplier <= MAX_UNASKED_MULTIPLIER;

const isRecommendable = (advice: Pick<Advice, 'headline' | 'cost'>): boolean =>
  !advice.headline.poor && isAffordable(advice);

class Planner {
  readonly #candidates: Settings[];
  readonly #comparisons: Record<Encoding, Comparison>;
  readonly #main: Comparison;

  constructor(
    private readonly input: PlanInput,
    private readonly deployment: PlannedDeployment,
    private readonly choices: Choices,
    onProgress: OnProgress,
  ) {
    const candidates = candidatesOf(choices);
    const { keys, sizes, gzipSizes, weights } = input.catalog;
    const requestLengths = new Uint32Array(keys.length).map((_, index) => requestLengthOf(keys[index]));
    let done = 0;
    const compare = (sent: Float64Array): Comparison => {
      const catalog = { keys, sizes: sent, weights };
      const comparison = new Comparison(catalog, requestLengths, input.targets, deployment.wire, sent !== sizes);
      for (const settings of candidates) {
        comparison.schemes.push(comparison.solve(settings));
        onProgress(++done, candidates.length * (gzipSizes ? 2 : 1));
      }
      return comparison;
    };
    const identity = compare(sizes);
    this.#comparisons = { identity, gzip: gzipSizes ? compare(gzipSizes) : identity };
    this.#main = this.#comparisons[deployment.client];
    this.#candidates = candidates;
  }

  plan(): Plan {
    const { choices, deployment } = this;
    const subject = this.#subjectFor(this.#main);
    const goal = goalOf(choices);
    if (goal) return this.#planFound(searchScheme(subject, deployment, goal));

    const summaries = this.#main.schemes.map(({ summary }) => summary);
    const best = summaries.indexOf(recommend(summaries, choices));
    const { titles } = subject;
    const video = choices.videoCrowd && titles?.length ? groupTitles(titles, choices.videoCrowd) : undefined;
    const isFree = !hasLimit(choices);
    const cheapestOf = (observation: Observation): Found => searchNotPoor(subject, deployment, observation, choices);
    if (isFree && (subject.site || titles?.length || subject.sequences)) {
      const observation = observe(subject, deployment, { ladder: this.#main.schemes[best].ladder });
      const cheapest = cheapestOf(observation);
      const isBetter = isRecommendable(cheapest.observation) && cheapest.observation.cost!.multiplier > 1;
      if (isBetter) return this.#planFound(cheapest);
    }

    const plan = this.#planOf(best, video);
    const { observation, advice, gains } = plan;
    if (!observation.headline.poor) {
      const isWorthSearching = isFree && gains && subject.catalog.keys.length <= MAX_OBJECTS_FOR_CHEAPEST;
      const cheapest = isWorthSearching ? cheapestOf(observation) : undefined;
      const saves = cheapest && cheapest.observation.cost!.multiplier < observation.cost!.multiplier - WORTHWHILE_GAIN;
      return saves ? { ...plan, cheapest } : plan;
    }
    const [remedy] = advice;
    const { coverRequests = false, inlineImages = false } = this.input.serve;
    const keepsFlags =
      remedy?.coverRequests === coverRequests && (remedy.inlineImages === inlineImages || !subject.site);
    if (!keepsFlags || remedy.headline.poor || (gains && !(isFree && isRecommendable(remedy)))) return plan;
    const passedOver = { settings: this.#candidates[best], observation };
    const { maxGuess } = remedy.settings;
    if (maxGuess !== undefined) {
      return { ...this.#planFound(searchScheme(subject, deployment, { ...remedy.settings, maxGuess })), passedOver };
    }
    for (const comparison of new Set(Object.values(this.#comparisons))) {
      comparison.schemes.push(comparison.solve(remedy.settings));
    }
    return { ...this.#planOf(this.#candidates.push(remedy.settings) - 1, video), passedOver };
  }

  #subjectFor({ catalog }: Comparison): Subject {
    const { site, sequences, video, targets } = this.input;
    return { catalog, site, sequences, titles: video?.titles, targets: targets?.map((index) => catalog.keys[index]) };
  }

  /** Each encoding has a ladder of its own, so the other clients get a search too. */
  #planFound(found: Found): Plan {
    const { settings, maxGuess, video, ladder, searchMs } = found;
    this.#main.adopt(ladder, settings, searchMs);
    for (const [client, comparison] of Object.entries(this.#comparisons) as [Encoding, Comparison][]) {
      if (comparison === this.#main) continue;
      const goal = { ...settings, maxGuess, videoCrowd: found.videoCrowd };
      const other = searchScheme(this.#subjectFor(comparison), { ...this.deployment, client }, goal, video?.table);
      comparison.adopt(other.ladder, settings, other.searchMs);
    }
    return this.#planOf(this.#candidates.push(settings) - 1, video, found);
  }

  #planOf(recommended: number, videoCrowds: VideoCrowds | undefined, goal?: Found): Plan {
    const { input, deployment, choices } = this;
    const [main, { identity, gzip }] = [this.#main, this.#comparisons];
    const subject = this.#subjectFor(main);
    const settings = this.#candidates[recommended];
    const { ladder, summary } = main.schemes[recommended];
    const verdict = main.verdict(main.schemes[recommended]);
    const padding = { ladder, bySegment: bySegmentOf(videoCrowds?.table) };
    return {
      ...input,
      ...{ deployment, choices, candidates: this.#candidates, identity, main, recommended, verdict, videoCrowds },
      ...assess(subject, deployment, padding, { settings, verdict, goal, wholeCost: main.wholeCost }),
      gzip: gzip === identity ? undefined : gzip,
      gains: main.unpaddedBits - summary.mutualInformation > NEGLIGIBLE_BITS || Boolean(goal ?? videoCrowds),
      identityVerdict: main === identity ? undefined : identity.verdict(identity.schemes[recommended]),
      videoCosts: videoCostsOf(subject, deployment, videoCrowds),
      curve: () => costCurve(subject, deployment, videoCrowds?.table),
    };
  }
}

export function makePlan(
  input: PlanInput,
  deployment: PlannedDeployment,
  choices: Choices,
  onProgress: OnProgress,
): Plan {
  checkCrowdFits(choices, input.catalog.keys.length);
  return new Planner(input, deployment, choices, onProgress).plan();
}
