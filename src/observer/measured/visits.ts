import { decodePath } from '../../http/target.js';
import { sum } from '../../scheme/arrays.js';
import { CLUES, featuresOf, type Clue, type Features, type Trace } from './clues.js';
import { MARGIN } from './estimate.js';
import { Matcher } from './matcher.js';
import { sumOf } from './tallies.js';
import { creditFor, namedInWalks, type Reader } from './walks.js';

/** Two to learn from, which shows how much one page varies, and one to be tried on. */
export const MIN_READERS = 3;
/** The sample is cut into so many parts, to see how the figure changes with one of them left out. */
const PARTS = 4;
const EXPLAINED_PAGES = 20;
const RECORD_HEADER_BYTES = 5;

/** A page, and what a tap saw when each reader opened it. */
export interface WatchedPage {
  readonly path: string;
  readonly arrivals: readonly Trace[];
  readonly clicks: readonly Trace[];
  /** The paths that it links to. */
  readonly links: readonly string[];
}

export interface MeasuredScenario {
  /** For the whole site. From a sample, it is the most that the sample allows. */
  readonly guessProbability: number;
  /** About 95%. */
  readonly interval: readonly [low: number, high: number];
}

export interface MeasuredViews extends MeasuredScenario {
  /** How many pages were named for every reader, and the first of them, with the fewest clues that name each every time. */
  readonly alwaysNamed: number;
  readonly named: readonly { readonly path: string; readonly clues: readonly Clue[] }[];
  /** What the server sent for a page, on average, after the handshake. */
  readonly bytesPerPage: number;
}

export interface MeasuredVisits {
  readonly arrival: MeasuredViews;
  readonly 'next-page': MeasuredViews;
  readonly browsing: MeasuredScenario;
}

/** One reader's views, and an observer who has learned from all the other readers. */
interface Trial extends Reader {
  readonly matcher: Matcher;
  readonly seen: readonly Features[];
}

const mean = (values: readonly number[]): number => sum(values) / values.length;

function trialsOf(traces: readonly (readonly Trace[])[]): Trial[] {
  const features = traces.map((views) => views.map(featuresOf));
  return features[0].map((_, reader) => {
    const matcher = new Matcher(features.map((views) => views.toSpliced(reader, 1)));
    const seen = features.map((views) => views[reader]);
    return { matcher, seen, likelihoods: seen.map((view) => matcher.likelihoods(view)) };
  });
}

function cluesThatName(page: number, trials: readonly Trial[]): Clue[] {
  const all = Object.keys(CLUES) as Clue[];
  const pairs = all.flatMap((second, at) => all.slice(0, at).map((first) => [first, second]));
  const suffice = (clues: Clue[]): boolean =>
    trials.every(({ matcher, seen }) => creditFor(page, matcher.likelihoods(seen[page], clues)) === 1);
  return [...all.map((clue) => [clue]), ...pairs].find(suffice) ?? all;
}

/**
 * How many more pages are named for each page that joins the sample. That rate only falls as a sample grows, since new
 * pages more often look like earlier ones (Good and Turing), so it bounds what the rest of the site adds.
 */
function marginalRate(trials: readonly Trial[], named: number): number {
  const count = trials[0].seen.length;
  const namedWithout = (part: number): number => {
    const without = (scores: Float64Array): Float64Array =>
      scores.map((score, at) => (at % PARTS === part ? 0 : score));
    const credit = (scores: Float64Array, page: number): number =>
      page % PARTS === part ? 0 : creditFor(page, without(scores));
    return mean(trials.map(({ likelihoods }) => sum(likelihoods.map(credit))));
  };
  const fewer = mean(Array.from({ length: PARTS }, (_, part) => namedWithout(part)));
  return Math.max(0, Math.min(named / count, (named - fewer) / (count / PARTS)));
}

/** `share` of the sample was named, and each page outside it is named at `rate` at most. */
function forWholeSite(share: number, rate: number, variance: number, sampled: number, all: number): MeasuredScenario {
  const part = sampled / all;
  const guessProbability = Math.min(1, Math.max(1 / all, part * share + (1 - part) * rate));
  const margin = MARGIN * Math.sqrt(variance + ((1 - part) * rate * (1 - rate)) / sampled);
  const low = Math.min(guessProbability, Math.max(1 / all, part * (share - margin)));
  return { guessProbability, interval: [low, Math.min(1, guessProbability + margin)] };
}

/** For each page, the credit in each trial, and the variance of their overall mean. */
function scoreTrials(trials: readonly Trial[]): { credits: number[][]; variance: number } {
  const credits = trials[0].seen.map((_, page) => trials.map(({ likelihoods }) => creditFor(page, likelihoods[page])));
  const spread = sumOf(credits, (own) => sumOf(own, (credit) => (credit - mean(own)) ** 2));
  // Where no reader differed in n views, up to 3 in n still may (the rule of three).
  const least = (3 / (trials.length * credits.length) / MARGIN) ** 2;
  return { credits, variance: Math.max(least, spread / (trials.length - 1) / trials.length / credits.length ** 2) };
}

/** A link may name a page with or without its `.html` or `index.html`. */
function linksAmong(pages: readonly WatchedPage[]): number[][] {
  const nameOf = (path: string): string => decodePath(path).replace(/(?:(?<=\/)index)?\.html?$/, '');
  const indexes = new Map(pages.map(({ path }, index) => [nameOf(path), index]));
  return pages.map(({ links }, page) =>
    [...new Set(links.flatMap((link) => indexes.get(nameOf(link)) ?? []))].filter((target) => target !== page),
  );
}

/** How often pages are named from their TLS records. `pages` is an even sample from a site of `sitePages`. */
export function measureVisits(pages: readonly WatchedPage[], sitePages = pages.length): MeasuredVisits {
  const measure = (
    traces: readonly (readonly Trace[])[],
  ): { trials: Trial[]; views: MeasuredViews; variance: number } => {
    const trials = trialsOf(traces);
    const { credits, variance } = scoreTrials(trials);
    const named = sum(credits.map(mean));
    const rate = sitePages > pages.length ? marginalRate(trials, named) : 0;
    const always = [...pages.keys()].filter((page) => mean(credits[page]) === 1);
    const sent = (trace: Trace): number => sumOf(trace, (length) => (length < 0 ? RECORD_HEADER_BYTES - length : 0));
    const views = {
      ...forWholeSite(named / pages.length, rate, variance, pages.length, sitePages),
      alwaysNamed: always.length,
      named: always
        .slice(0, EXPLAINED_PAGES)
        .map((page) => ({ path: pages[page].path, clues: cluesThatName(page, trials) })),
      bytesPerPage: mean(traces.flat().map(sent)),
    };
    return { trials, views, variance };
  };
  const [arrivals, clicks] = [measure(pages.map((page) => page.arrivals)), measure(pages.map((page) => page.clicks))];
  const inWalks = namedInWalks(linksAmong(pages), arrivals.trials, clicks.trials);
  const variance = Math.max(arrivals.variance, clicks.variance);
  return {
    arrival: arrivals.views,
    'next-page': clicks.views,
    browsing: forWholeSite(inWalks, inWalks, variance, pages.length, sitePages),
  };
}
