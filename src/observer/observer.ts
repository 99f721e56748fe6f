import { NAMING_CERTAINTY } from '../scheme/measures/leakage.js';
import { isDashKey, isPlaylistKey } from '../video/playlist.js';
import { COVER_LENGTHS } from '../wire/cover.js';
import { readerCostOf } from './cost.js';
import { namedOf } from './exposure.js';
import { Browsing } from './guessing/browsing.js';
import type { Cases } from './guessing/cases.js';
import { blindGuessOf, guess, type Guessing } from './guessing/guess.js';
import { crowdSizeOf, lookAlikesOf } from './guessing/look-alikes.js';
import { seenSizes, sightOf } from './guessing/sight.js';
import type { ByScenario, Gap, Named, Observation, ScenarioName } from './observation.js';
import { entriesOf, headlineOf, isPoor } from './protection.js';
import { objectCases, withoutKeys } from './scenarios/objects.js';
import { atSizesOf, filesOfEveryPage, pageCases, pageWeights, staleCoverShare } from './scenarios/pages.js';
import { prefixBitsOf, sequenceCases } from './scenarios/sequences.js';
import { viewCases } from './scenarios/tiles.js';
import { isWatchable, videoCases } from './scenarios/video.js';
import { sendingOf, UNPADDED, type Sending } from './sending.js';
import type { Deployment, Padding, Subject } from './subject.js';

/** Behind a CDN the cover does not count once this share of the pages forbid its fetch. */
const MAX_BLOCKED_SHARE = 0.05;

/** Video that is not judged is most likely named, so these keep a verdict from being green. */
const VIDEO_GAPS: readonly Gap['cause'][] = ['dash', 'unread-playlists', 'no-gzip'];

const KINDS_NAMED = { object: 'object', arrival: 'page', 'next-page': 'page', video: 'title' } as const;

/** Whether a reader's next request carries a fresh cover. Behind a CDN only a page can fetch one. */
export function isCovered({ site }: Subject, { coverRequests, client, position }: Deployment): boolean {
  if (!coverRequests || client !== 'gzip') return false;
  if (position === 'edge') return true;
  const blocked = site?.gaps?.find(({ cause }) => cause === 'cover-blocked')?.pages ?? 0;
  return site !== undefined && blocked <= MAX_BLOCKED_SHARE * site.pages.length;
}

function gapsOf({ site, catalog, titles }: Subject, { coverRequests, position, client, neverBare }: Deployment): Gap[] {
  const leavesSomeBare = position === 'cdn' && client === 'gzip' && !neverBare && (titles?.length || !site);
  const among = (cause: Gap['cause'], isOne: (key: string) => boolean): Gap[] => {
    const found = catalog.keys.filter(isOne);
    return found.length > 0 ? [{ cause, pages: found.length, example: found[0] }] : [];
  };
  return [
    ...(site?.gaps ?? []).filter(({ cause }) => cause !== 'cover-blocked' || (coverRequests && position === 'cdn')),
    ...(leavesSomeBare ? [{ cause: 'no-gzip' as const, pages: titles?.length ?? 0 }] : []),
    ...among('dash', isDashKey),
    ...(titles?.length ? [] : among('unread-playlists', isPlaylistKey)),
  ];
}

/** An eavesdropper who knows the store, its popularity and the scheme. Making one is the slow part, so keep it. */
export class Observer {
  readonly subject: Subject;
  /** The objects that are worth hiding: all but those that every page loads. */
  readonly hidden: Subject['catalog'];
  /** Those that apply to the store. The one that takes longest to judge comes last. */
  readonly scenarios: readonly ScenarioName[];
  readonly #cases: ByScenario<Cases>;
  readonly #browsing?: Browsing;
  #unpadded?: ByScenario<number>;

  constructor(
    given: Subject,
    readonly deployment: Deployment,
  ) {
    const isResized = given.site && deployment.client === 'identity';
    const subject = (this.subject = isResized ? { ...given, site: atSizesOf(given.catalog, given.site) } : given);
    const { catalog, site, sequences } = subject;
    const { http2 = false } = deployment;
    const spread = isCovered(subject, deployment) ? COVER_LENGTHS : 1;
    const common = filesOfEveryPage(site);
    const hidden = withoutKeys(catalog, (key) => common.has(key));
    this.hidden = hidden.keys.length > 0 ? hidden : catalog;
    const weights = site && pageWeights(site, catalog);
    const titles = subject.titles?.filter(isWatchable) ?? [];
    const next = site && pageCases(site, weights!, spread > 1 ? 'covered' : 'next', spread);
    const staleShare = next && spread > 1 && deployment.position === 'cdn' ? staleCoverShare(next) : 0;
    const arrival = site && pageCases(site, weights!, 'arrival', 1);
    // At the edge the page itself brings a cover, in time for the requests that name it as their Referer.
    const coversReferer = spread > 1 && deployment.position === 'edge';
    this.#cases = {
      object: objectCases(this.hidden, http2 || site !== undefined, spread),
      arrival: arrival && coversReferer ? { ...arrival, referers: undefined } : arrival,
      'next-page': next && { ...next, staleShare },
      video: titles.length > 0 ? videoCases(titles, http2) : undefined,
      'map-view': viewCases(catalog, http2),
      sequence: sequences && sequenceCases(sequences, catalog, http2),
    };
    const links = site?.pages.map((page) => page.links);
    this.#browsing = links && new Browsing(this.#cases.arrival!.shares, links);
    this.scenarios = [...entriesOf(this.#cases).map(([name]) => name), ...(site ? ['browsing' as const] : [])];
  }

  guessProbability(scenario: ScenarioName, sending: Sending): number {
    if (scenario !== 'browsing') return guess(this.#cases[scenario]!, sending).guessProbability;
    const [arrival, next] = [this.#cases.arrival!, this.#cases['next-page']!].map((cases) => sightOf(cases, sending));
    return this.#browsing!.guess(arrival, next);
  }

  /** For video, where the viewer stops before the title's length shows. */
  partGuessProbability(sending: Sending): number {
    return guess({ ...this.#cases.video!, marks: undefined }, sending).guessProbability;
  }

  blindGuess(scenario: ScenarioName): number {
    return scenario === 'browsing' ? this.#browsing!.blindGuess() : blindGuessOf(this.#cases[scenario]!);
  }

  /** What is named with certainty in one scenario. */
  named(scenario: keyof typeof KINDS_NAMED, sending: Sending, guessing?: Guessing): Named {
    const cases = this.#cases[scenario]!;
    const { certainties } = guessing ?? guess(cases, sending);
    return namedOf(KINDS_NAMED[scenario], cases, sending, certainties);
  }

  /** In the order of the subject's targets. A page's is the higher of its arrival and its next visit. */
  targetCertainties(sending: Sending): number[] {
    const { targets = [] } = this.subject;
    if (targets.length === 0) return [];
    const found = new Map(targets.map((key) => [key, 0]));
    const asPage = new Set(this.#cases.arrival?.names);
    // Trials would seldom draw a given target, so each counts as sent at its smallest size.
    const fixed = { ...sending, drawn: undefined };
    for (const scenario of ['object', 'arrival', 'next-page'] as const) {
      const cases = this.#cases[scenario];
      if (!cases) continue;
      const { certainties } = guess(cases, fixed);
      cases.names!.forEach((key, index) => {
        if (!found.has(key) || (scenario === 'object' && asPage.has(key))) return;
        found.set(key, Math.min(1, Math.max(found.get(key)!, certainties[index])));
      });
    }
    return targets.map((key) => found.get(key)!);
  }

  /** Counts the objects that have a crowd of this size by their padded size, but not once the request's length is seen. */
  undoneCrowds(size: number, sending: Sending): Observation['crowd'] {
    const cases = this.#cases.object!;
    const seen = seenSizes(cases, sending);
    const [bySize, byBoth] = [{ ...cases, spread: COVER_LENGTHS }, cases].map((each) => lookAlikesOf(each, seen));
    let [short, alone] = [0, 0];
    for (let index = 0; index < seen.length; index++) {
      if (crowdSizeOf(bySize, index) < size || crowdSizeOf(byBoth, index) >= size) continue;
      short++;
      if (crowdSizeOf(byBoth, index) === 1) alone++;
    }
    return short > 0 ? { size, short, alone } : undefined;
  }

  observe(padding: Padding): Observation {
    const { subject, deployment } = this;
    const sending = sendingOf(padding, deployment);
    const guessings = new Map(entriesOf(this.#cases).map(([name, cases]) => [name, guess(cases, sending)]));
    const scenarios: Observation['scenarios'] = {};
    for (const name of this.scenarios) {
      const guessProbability = guessings.get(name)?.guessProbability ?? this.guessProbability(name, sending);
      const blindGuessProbability = this.blindGuess(name);
      const namedShare = name === 'object' ? guessings.get(name)!.namedShare : 0;
      scenarios[name] = {
        guessProbability,
        unpaddedGuessProbability: this.#unpaddedGuesses()[name]!,
        blindGuessProbability,
        poor: isPoor({ guessProbability, namedShare }, blindGuessProbability),
        ...(name === 'object' && { namedShare }),
        ...(name === 'video' && { partGuessProbability: this.partGuessProbability(sending) }),
        ...(name === 'sequence' && {
          prefixBits: sending.drawn ? undefined : prefixBitsOf(this.#cases.sequence!, sending),
          unpaddedPrefixBits: prefixBitsOf(this.#cases.sequence!, UNPADDED),
        }),
      };
    }
    const bareShare = Math.max(deployment.bareShare ?? 0, this.#bareShare(sending));
    const headline = headlineOf(scenarios, deployment.bareShare);
    const kinds = (['arrival', 'video'] as const).filter((name) => scenarios[name]);
    const all = (kinds.length > 0 ? kinds : (['object'] as const)).map((name) =>
      this.named(name, sending, guessings.get(name)),
    );
    const named = all.find(({ count }) => count > 0) ?? all[0];
    const certainties = this.targetCertainties(sending);
    const targets = subject.targets?.map((key, at) => ({ key, certainty: certainties[at] }));
    const gaps = gapsOf(subject, deployment);
    const hasExposedVideo = gaps.some(({ cause, pages }) => VIDEO_GAPS.includes(cause) && pages > 0);
    const isPartial = hasExposedVideo || named.count > 0 || certainties.some((one) => one > NAMING_CERTAINTY);
    return {
      scenarios,
      headline,
      level: headline.poor ? 'poor' : isPartial ? 'partial' : 'protected',
      named,
      bareShare,
      targets: targets?.sort((a, b) => b.certainty - a.certainty),
      gaps,
      cost: 'ladder' in padding ? readerCostOf(subject, deployment, padding, sending) : undefined,
    };
  }

  /** The observer of the same store with no cover and no images inlined. */
  withoutFlags(): Observer {
    const { subject, deployment } = this;
    const { site } = subject;
    if (!deployment.coverRequests && !site?.inlined) return this;
    return new Observer(
      { ...subject, site: site && { ...site, inlined: false } },
      { ...deployment, coverRequests: false },
    );
  }

  #unpaddedGuesses(): ByScenario<number> {
    if (this.#unpadded) return this.#unpadded;
    const plain = this.withoutFlags();
    return (this.#unpadded = Object.fromEntries(
      this.scenarios.map((name) => [name, plain.guessProbability(name, UNPADDED)]),
    ));
  }

  #bareShare({ isBare }: Sending): number {
    const { keys, sizes, shares } = this.#cases.object!;
    return isBare ? shares.reduce((bare, share, at) => (isBare(keys[at], sizes[at]) ? bare + share : bare), 0) : 0;
  }
}
