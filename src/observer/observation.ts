import type { SiteGap } from './site.js';

export const SCENARIO_NAMES = ['object', 'arrival', 'next-page', 'browsing', 'video', 'map-view', 'sequence'] as const;

export type ScenarioName = (typeof SCENARIO_NAMES)[number];

export type ByScenario<Value> = Partial<Record<ScenarioName, Value>>;

export interface ScenarioFigures {
  /** How often the observer's best guess is right. */
  readonly guessProbability: number;
  readonly unpaddedGuessProbability: number;
  /** With nothing to go by but popularity. No scheme does better. */
  readonly blindGuessProbability: number;
  readonly poor: boolean;
  /** For `object`: the share of requests that are named with over 90% certainty. */
  readonly namedShare?: number;
  /** For `video`: from the minute alone, where the viewer stops before the title's length shows. */
  readonly partGuessProbability?: number;
  /** For `sequence`: log2 of the number of distinct beginnings of 1, 2, 3 ... responses, with padding and without. */
  readonly prefixBits?: readonly number[];
  readonly unpaddedPrefixBits?: readonly number[];
}

export interface Headline {
  /** The one in which the observer guesses best. */
  readonly scenario: ScenarioName;
  readonly guessProbability: number;
  /** Whether any scenario is poor, or a large share of real responses had no padding. */
  readonly poor: boolean;
}

/**
 * What singles a page or a title out: that it is sent `unpadded`; a padded `size` that no other has; the `own-files`
 * that it loads; its `request-length`; a video's `title-length`; or, among those that look alike, only its
 * `popularity` or how few they are (`small-crowd`).
 */
export type ExposureReason =
  'unpadded' | 'size' | 'own-files' | 'request-length' | 'title-length' | 'popularity' | 'small-crowd';

export interface ExposedPage {
  readonly key: string;
  /** Its share of all visits. */
  readonly share: number;
  /** The probability that the observer gives it, on average, when it is fetched. */
  readonly certainty: number;
  /** The requests of a visit, its own included. */
  readonly requests: number;
  readonly reason: ExposureReason;
}

/** What the observer names with over 90% certainty: pages on arrival, else titles, else objects. */
export interface Named {
  readonly kind: 'page' | 'title' | 'object';
  readonly count: number;
  readonly of: number;
  readonly reasons: Partial<Record<ExposureReason, number>>;
  /** Up to 20, the most exposed first, whether or not they are certain. */
  readonly exposed: readonly ExposedPage[];
}

/** What the figures leave out. */
export interface Gap extends Omit<SiteGap, 'cause'> {
  /** For the causes that are not a site's, `pages` counts manifests or titles. `no-gzip` are clients that a front leaves unpadded. */
  readonly cause: SiteGap['cause'] | 'dash' | 'unread-playlists' | 'no-gzip';
}

/** Each multiplier is the bytes that readers are sent, over those that they would be sent without sizeveil. */
export interface ReaderCost {
  /** The bodies of all traffic. */
  readonly multiplier: number;
  /** The same with heads and framing, where that is known. */
  readonly wholeMultiplier?: number;
  /** Set where the limit on the factor leaves much of a budget unspent. */
  readonly unspent?: { readonly budget: number; readonly spent: number; readonly maxFactor: number };
  /** A next page with all that it fetches, heads included where the deployment's `wire` is known. */
  readonly pageMultiplier?: number;
  /** The same for an arrival, which loads the shared files too. */
  readonly arrivalMultiplier?: number;
  /** What costs beside the padding: pages that may not be compressed, and files that the cover makes browsers fetch again. */
  readonly causes: readonly ('uncompressed' | 'vary-cookie')[];
}

/** What an observer learns of one deployment. Plain data. */
export interface Observation {
  /** Those that apply to the store. */
  readonly scenarios: ByScenario<ScenarioFigures>;
  readonly headline: Headline;
  /** Only `protected` may be shown as green. It is `partial` while anything is named with certainty, or a goal is missed. */
  readonly level: 'protected' | 'partial' | 'poor';
  readonly named: Named;
  /** The share of requests that leave without padding, by the model or by count, whichever is more. */
  readonly bareShare: number;
  /** Each target's certainty, the highest first. */
  readonly targets?: readonly { readonly key: string; readonly certainty: number }[];
  readonly gaps: readonly Gap[];
  /** Under `--crowd`: the objects whose crowd the request's length makes too small, and those that it leaves alone. */
  readonly crowd?: { readonly size: number; readonly short: number; readonly alone: number };
  /** Absent where lengths were measured. */
  readonly cost?: ReaderCost;
}
