import { NAMING_CERTAINTY } from '../../scheme/measures/leakage.js';
import type { ExposedPage, ScenarioName } from '../observation.js';
import type { Observer } from '../observer.js';
import { ROUNDING, WORTHWHILE_GAIN } from '../protection.js';
import { ALL_ALIKE, type Sending } from '../sending.js';
import type { Bounds } from './bounds.js';

/**
 * Why no scheme does better: the operator's `limits`; responses that go `unpadded`; the `popularity` of one answer; the
 * `request-length`; a page's `own-files`; the `links` between pages; a video's `title-length`; the `request-count` of a
 * sequence; or `targets` that stand out whatever their size.
 */
export type FloorCause =
  | 'limits'
  | 'unpadded'
  | 'popularity'
  | 'request-length'
  | 'own-files'
  | 'links'
  | 'title-length'
  | 'request-count'
  | 'targets';

/** The least that any scheme reaches, where that is more than was asked. Plain data. */
export interface Floor {
  readonly scenario: ScenarioName;
  readonly guessProbability: number;
  readonly cause: FloorCause;
  /** How many pages, titles or objects are named with certainty however they are padded, and up to 20 of them. */
  readonly aloneCount: number;
  readonly alone: readonly string[];
}

function commonestCause(exposed: readonly ExposedPage[], other: FloorCause): FloorCause {
  const count = (cause: FloorCause): number => exposed.filter(({ reason }) => reason === cause).length;
  return count(other) > count('request-length') ? other : 'request-length';
}

/** `ideal` are the figures with every response alike, and `reached` the least that the limits and the client allow. */
export function floorOf(observer: Observer, ideal: Bounds, reached: Bounds, maxGuess: number, best: Sending): Floor {
  const scenario = observer.scenarios.reduce((worst, name) =>
    reached.get(name)! > reached.get(worst)! + (worst === 'object' ? -ROUNDING : ROUNDING) ? name : worst,
  );
  const guessProbability = reached.get(scenario)!;
  // A walk starts with an arrival, so the pages that are alone there are named in it too.
  const listed = scenario === 'browsing' ? 'arrival' : scenario;
  const named = listed === 'map-view' || listed === 'sequence' ? undefined : observer.named(listed, ALL_ALIKE);
  const exposed = named?.exposed ?? [];
  const causeOf = (): FloorCause => {
    const least = ideal.get(scenario)!;
    if (least <= maxGuess + ROUNDING || least < guessProbability - WORTHWHILE_GAIN)
      return best.isBare && observer.deployment.position === 'cdn' ? 'unpadded' : 'limits';
    if (observer.blindGuess(scenario) > least - ROUNDING) return 'popularity';
    if (scenario === 'browsing' && ideal.get('arrival')! <= maxGuess + ROUNDING) return 'links';
    if (scenario === 'sequence') return 'request-count';
    return commonestCause(exposed, scenario === 'video' ? 'title-length' : 'own-files');
  };
  const alone = exposed.filter(({ certainty }) => certainty > NAMING_CERTAINTY).map(({ key }) => key);
  return { scenario, guessProbability, cause: causeOf(), aloneCount: named?.count ?? 0, alone };
}
