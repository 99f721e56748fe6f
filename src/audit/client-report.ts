import type { Catalog, Encoding } from '../catalog/catalog.js';
import type { ExposedObject } from '../plan/summary.js';
import { isPoor } from '../observer/protection.js';
import { verdictOf, type Protection, type Verdict } from '../plan/verdict.js';
import { entropyBits } from '../scheme/arrays.js';
import { blindGuess, unpaddedGuess, unpaddedNamedShare } from '../scheme/measures/leakage.js';
import { resolveSettings, type Mode, type Settings } from '../scheme/settings.js';
import { bareObjects, hasBareBody, isInRecords } from './findings/bare.js';
import { blamesFront, findingsOf, type Finding } from './findings/findings.js';
import { crowdSeen, type CrowdSeen } from './crowd.js';
import { estimate } from '../observer/measured/estimate.js';
import { guessesOf } from '../observer/measured/guess.js';
import type { Survey } from './watch/survey.js';
import type { Sighting } from './watch/observer.js';
import { referenceOf, sentSizeIn, sentSizeOf, type Reference } from './reference.js';
import type { Protocol } from './watch/site.js';
import { groupBy, sumOf } from '../observer/measured/tallies.js';
import { evidenceOf, isMeasured, isRequested, outcomeOf, tally, type Watched } from './watched.js';

const LISTED_OBJECTS = 20;
/** An object stands out when an observer who names it is right more often than not. */
const STANDS_OUT = 0.5 + 1e-9;
/** On HTTP/2, a response's total may gain a filled record or two from the connection's own frames. */
const RECORD_NOISE_BYTES: Record<Protocol, number> = { 'HTTP/1.1': 0, 'HTTP/2': 1_024 };

/** The limit that the best possible scheme keeps to. */
export type Allowance = Partial<Pick<Settings, 'maxFactor' | 'slack' | 'budget' | 'crowd'>>;

export interface Leakage extends Pick<Reference, 'unpaddedBits' | 'referenceEstimated'> {
  readonly verdict: Verdict;
  readonly measuredBits: number;
  /** About 95%. */
  readonly interval: readonly [low: number, high: number];
  readonly bestBits: number;
  readonly bestSettings: Settings;
  /** Whether the audit was given no limit, so that `bestSettings` are the defaults. */
  readonly limitsAssumed: boolean;
  /** Padded bodies over unpadded ones. */
  readonly bandwidthMultiplier: number;
  /** All bytes on the wire, heads and TLS included, over unpadded bodies. */
  readonly wireMultiplier: number;
  /** Whether the server fills its TLS records. */
  readonly padsRecords: boolean;
  /** Where a crowd was promised. */
  readonly crowd?: CrowdSeen;
  readonly exposed: readonly ExposedObject[];
  readonly findings: readonly Finding[];
}

export interface ClientReport {
  readonly client: Encoding;
  readonly protocols: readonly Protocol[];
  readonly fetches: number;
  readonly measuredObjects: number;
  /** Missing where no object could be fetched. */
  readonly leakage?: Leakage;
  /** The share of requests, by popularity, that failed. */
  readonly failedShare: number;
  readonly failures: readonly { cause: string; objects: number; example: string }[];
}

/** Per-request where a padded object of one size came at more than one length. A page whose text changes is no sign. */
function modeSeen(objects: readonly Watched[]): Mode {
  const isDrawn = (object: Watched, sightings: readonly Sighting[]): boolean => {
    const padded = sightings.filter((sighting) => !hasBareBody(object, sighting));
    const filled = sightings.filter((sighting) => isInRecords(object, sighting));
    return (
      padded.some(({ body }) => body !== padded[0].body) ||
      filled.some(({ length, protocol }) => Math.abs(length - filled[0].length) > RECORD_NOISE_BYTES[protocol])
    );
  };
  const drawsSome = (object: Watched): boolean =>
    [...groupBy(object.sightings, (seen) => sentSizeIn(object, seen)).values()].some((alike) => isDrawn(object, alike));
  return objects.some(drawsSome) ? 'per-request' : 'per-object';
}

function multipliersOf(objects: readonly Watched[]): Pick<Leakage, 'bandwidthMultiplier' | 'wireMultiplier'> {
  // Records do not show where the head's share of the padding ends. The least that any object gained stands for it.
  let headBytes = Infinity;
  for (const object of objects) {
    for (const sighting of object.sightings.filter((seen) => isInRecords(object, seen))) {
      headBytes = Math.min(headBytes, sighting.length - sighting.body);
    }
  }
  const trueBytes = sumOf(objects, (object) => object.weight * sentSizeOf(object)) || 1;
  const multiplierOf = (bytesOf: (sighting: Sighting, object: Watched) => number): number =>
    sumOf(objects, (object) => {
      const { weight, sightings } = object;
      return (weight * sumOf(sightings, (sighting) => bytesOf(sighting, object))) / sightings.length;
    }) / trueBytes;
  return {
    bandwidthMultiplier: multiplierOf((seen, object) =>
      isInRecords(object, seen) ? seen.length - headBytes : seen.body,
    ),
    wireMultiplier: multiplierOf(({ bytes }) => bytes),
  };
}

function judge({ table, best }: Reference, measured: Protection, findings: readonly Finding[]): Verdict {
  const verdict = verdictOf(table, measured);
  // Another scheme is no remedy where this one would do, but for a front.
  return findings.some(blamesFront) && !isPoor(best, verdict.blindGuessProbability)
    ? { ...verdict, remedies: [] }
    : verdict;
}

function leakage(
  catalog: Catalog,
  encoding: Encoding,
  { objects: all, sliced }: Survey,
  allowance: Allowance,
): Leakage {
  const objects = all.filter(isRequested);
  const evidence = evidenceOf(objects, outcomeOf);
  const measured = estimate(evidence);
  const bestSettings = resolveSettings({ ...allowance, mode: allowance.crowd ? undefined : modeSeen(objects) });
  const reference = referenceOf(catalog, all, bestSettings);
  const findings = findingsOf({ encoding, objects, measured, reference, sliced });
  const multipliers = multipliersOf(objects);

  const failed = new Set(all.filter((object) => !isMeasured(object)).map(({ index }) => index));
  const weights = catalog.weights.filter((_, index) => !failed.has(index));
  const totalWeight = sumOf(weights, (weight) => weight);
  // No observer learns more than which object it was.
  const ceiling = entropyBits(weights.map((weight) => weight / totalWeight));
  const capped = (bits: number): number => Math.min(bits, ceiling);

  const { table } = reference;
  const seen = guessesOf(evidence, measured);
  // A sample of a bare origin must not pass for padding, nor bad luck for doing worse than a blind guess.
  const bare = bareObjects(objects).length === objects.length;
  const guesses = {
    guessProbability: Math.max(seen.guessProbability, bare ? unpaddedGuess(table) : blindGuess(table)),
    namedShare: Math.max(seen.namedShare, bare ? unpaddedNamedShare(table) : 0),
  };

  return {
    verdict: judge(reference, { ...guesses, bandwidthMultiplier: multipliers.bandwidthMultiplier }, findings),
    measuredBits: capped(measured.bits),
    interval: [capped(measured.low), capped(measured.high)],
    unpaddedBits: reference.unpaddedBits,
    bestBits: reference.best.mutualInformation,
    referenceEstimated: reference.referenceEstimated,
    bestSettings,
    limitsAssumed: Object.values(allowance).every((limit) => limit === undefined),
    ...multipliers,
    padsRecords: objects.some(({ sightings }) => sightings[0].padsRecords),
    crowd: allowance.crowd === undefined ? undefined : crowdSeen(all.filter(isMeasured), measured, allowance.crowd),
    exposed: objects
      .map(({ key, size, share }, at) => ({ key, size, share, ...measured.exposure[at] }))
      .filter(({ certainty }) => certainty > STANDS_OUT)
      .sort((one, other) => Math.round(1e9 * (other.certainty - one.certainty)) || other.share - one.share)
      .slice(0, LISTED_OBJECTS),
    findings,
  };
}

export function reportOn(catalog: Catalog, client: Encoding, survey: Survey, allowance: Allowance): ClientReport {
  const { objects } = survey;
  const measuredObjects = objects.filter(isMeasured).length;
  const failedPart = (object: Watched): number =>
    isMeasured(object) ? object.failures.length / (object.failures.length + object.sightings.length) : 1;
  const failing = objects.flatMap(({ key, failures }) => failures.slice(0, 1).map((cause) => [key, cause] as const));
  return {
    client,
    protocols: [...new Set(objects.flatMap(({ sightings }) => sightings.map(({ protocol }) => protocol)))].sort(),
    fetches: sumOf(objects, ({ sightings }) => sightings.length),
    measuredObjects,
    leakage: objects.some(isRequested) ? leakage(catalog, client, survey, allowance) : undefined,
    failedShare:
      sumOf(objects, (object) => object.weight * failedPart(object)) / sumOf(objects, ({ weight }) => weight),
    failures: tally(failing).map(([cause, objects, example]) => ({ cause, objects, example })),
  };
}
