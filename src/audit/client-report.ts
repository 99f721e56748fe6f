import type { Catalog, Encoding } from '../catalog/catalog.js';
import type { ExposedObject } from '../plan/summary.js';
import { entropyBits } from '../scheme/arrays.js';
import { resolveSettings, type Mode, type Settings } from '../scheme/settings.js';
import { hasBareBody } from './bare.js';
import { findingsOf, type Finding } from './findings.js';
import type { Sighting } from './observer.js';
import { referenceOf, sentSizeOf, type Reference } from './reference.js';
import type { Protocol } from './site.js';
import { groupBy, sumOf } from './tallies.js';
import { isMeasured, leakageOf, outcomeOf, type Watched } from './watched.js';

const LISTED_OBJECTS = 20;
/** An object stands out when an observer who names it is right more often than not. */
const STANDS_OUT = 0.5 + 1e-9;

/** The limit that the best possible scheme keeps to. */
export type Allowance = Partial<Pick<Settings, 'maxFactor' | 'slack' | 'budget'>>;

export interface Leakage extends Reference {
  readonly measuredBits: number;
  /** About 95%. */
  readonly interval: readonly [low: number, high: number];
  readonly bestSettings: Settings;
  /** Padded bodies over unpadded ones. */
  readonly bandwidthMultiplier: number;
  /** All bytes on the wire, heads and TLS included, over unpadded bodies. */
  readonly wireMultiplier: number;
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

/** Per-request where a padded object came at more than one length. */
function modeSeen(objects: readonly Watched[]): Mode {
  const drawn = objects.some((object) => {
    const padded = object.sightings.filter((sighting) => !hasBareBody(object, sighting));
    return padded.some(({ body }) => body !== padded[0].body);
  });
  return drawn ? 'per-request' : 'per-object';
}

function leakage(catalog: Catalog, encoding: Encoding, all: readonly Watched[], allowance: Allowance): Leakage {
  const objects = all.filter(isMeasured);
  const measured = leakageOf(objects, outcomeOf);
  const bestSettings = resolveSettings({ ...allowance, mode: modeSeen(objects) });
  const reference = referenceOf(catalog, all, bestSettings);

  const failed = new Set(all.filter((object) => !isMeasured(object)).map(({ index }) => index));
  const weights = catalog.weights.filter((_, index) => !failed.has(index));
  const totalWeight = sumOf(weights, (weight) => weight);
  // No observer learns more than which object it was.
  const ceiling = entropyBits(weights.map((weight) => weight / totalWeight));
  const capped = (bits: number): number => Math.min(bits, ceiling);

  const trueBytes = sumOf(objects, (object) => object.weight * sentSizeOf(object)) || 1;
  const multiplierOf = (bytesOf: (sighting: Sighting) => number): number =>
    sumOf(objects, ({ weight, sightings }) => (weight * sumOf(sightings, bytesOf)) / sightings.length) / trueBytes;

  return {
    measuredBits: capped(measured.bits),
    interval: [capped(measured.low), capped(measured.high)],
    ...reference,
    bestSettings,
    bandwidthMultiplier: multiplierOf(({ body }) => body),
    wireMultiplier: multiplierOf(({ bytes }) => bytes),
    exposed: objects
      .map(({ key, size, share }, at) => ({ key, size, share, ...measured.exposure[at] }))
      .filter(({ certainty }) => certainty > STANDS_OUT)
      .sort((one, other) => Math.round(1e9 * (other.certainty - one.certainty)) || other.share - one.share)
      .slice(0, LISTED_OBJECTS),
    findings: findingsOf({ encoding, objects, measured, reference }),
  };
}

export function reportOn(
  catalog: Catalog,
  client: Encoding,
  objects: readonly Watched[],
  allowance: Allowance,
): ClientReport {
  const measuredObjects = objects.filter(isMeasured).length;
  const failedPart = (object: Watched): number =>
    isMeasured(object) ? object.failures.length / (object.failures.length + object.sightings.length) : 1;
  const failing = objects.filter(({ failures }) => failures.length > 0);
  return {
    client,
    protocols: [...new Set(objects.flatMap(({ sightings }) => sightings.map(({ protocol }) => protocol)))].sort(),
    fetches: sumOf(objects, ({ sightings }) => sightings.length),
    measuredObjects,
    leakage: measuredObjects > 0 ? leakage(catalog, client, objects, allowance) : undefined,
    failedShare:
      sumOf(objects, (object) => object.weight * failedPart(object)) / sumOf(objects, ({ weight }) => weight),
    failures: Array.from(
      groupBy(failing, ({ failures }) => failures[0]),
      ([cause, alike]) => {
        return { cause, objects: alike.length, example: alike[0].key };
      },
    ).sort((one, other) => other.objects - one.objects),
  };
}
