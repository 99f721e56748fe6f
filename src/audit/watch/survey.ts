import type { Encoding } from '../../catalog/catalog.js';
import { messageOf } from '../../errors.js';
import { BadStatus, Observer, type Sighting } from './observer.js';
import type { SampledObject } from '../sample.js';
import { targetsOf, type Site } from './site.js';
import { findSlicedWrapper } from './slicing.js';
import { groupBy, shuffled } from '../../observer/measured/tallies.js';
import { MIN_SIGHTINGS, varies, type Watched } from '../watched.js';

/** With so many fetches and no object seen to change, responses are taken not to vary. */
const STEADY_FETCHES = 200;
/** A server that has given no answer to so many requests in a row is not asked again. */
const MAX_UNANSWERED = 20;

export interface SurveyOptions {
  readonly concurrency: number;
  /** How often each object is fetched where responses vary. */
  readonly repeats: number;
}

export interface Survey {
  readonly objects: readonly Watched[];
  readonly sliced?: Watched;
}

function causeOf(error: unknown): string {
  const { code = '', reason } = error as { code?: string; reason?: string };
  const message = (code.startsWith('ERR_SSL') && `TLS failed: ${reason}`) || messageOf(error) || code;
  return /CERT|SIGNATURE/.test(code) ? `${message}; pass --ca or --insecure` : message;
}

async function watchAny(observer: Observer, [target, ...others]: string[], size: number): Promise<Sighting> {
  try {
    return await observer.watch(target, size);
  } catch (error) {
    if (error instanceof BadStatus && others.length > 0) return watchAny(observer, others, size);
    throw error;
  }
}

/** A login page or a catch-all route answers 200 to everything, and would otherwise pass for perfect padding. */
function rejectStandIns(objects: readonly Watched[]): void {
  const answered = objects.filter(({ sightings }) => sightings.length > 0);
  for (const group of groupBy(
    answered,
    ({ sightings: [{ content }] }) => `${content.decoded} ${content.checksum}`,
  ).values()) {
    if (group.every(({ size }) => size === group[0].size)) continue;
    for (const { size, sightings, failures } of group) {
      if (sightings[0].content.decoded === size) continue;
      failures.push(...sightings.splice(0).map(() => 'the same body as another object, and not of its size'));
    }
  }
}

/** Fetches the objects round after round as one kind of client, and stops early if nothing varies. */
export async function survey(
  site: Site,
  encoding: Encoding,
  sample: readonly SampledObject[],
  { concurrency, repeats }: SurveyOptions,
  onProgress: (done: number, total: number) => void,
): Promise<Survey> {
  const objects = sample.map((object): Watched => ({ ...object, sightings: [], failures: [] }));
  const observers = Array.from({ length: concurrency }, () => new Observer(site, encoding));
  let rounds = Math.min(repeats, Math.max(MIN_SIGHTINGS, Math.ceil(STEADY_FETCHES / objects.length)));
  let unanswered = 0;

  async function visit(observer: Observer, { key, size, sightings, failures }: Watched): Promise<void> {
    const targets = targetsOf(site.url, key);
    if (targets.length === 0) return void failures.push('not fetched: the key leads out of the base URL');
    if (unanswered >= MAX_UNANSWERED) return void failures.push(`not tried, after ${MAX_UNANSWERED} failures in a row`);
    try {
      sightings.push(await watchAny(observer, targets, size));
      unanswered = 0;
    } catch (error) {
      failures.push(causeOf(error));
      unanswered = error instanceof BadStatus ? 0 : unanswered + 1;
    }
  }

  for (let round = 0; round < rounds; round++) {
    // A new order each round, so that what drifts with time (Date, Age, request ids) is tied to no object.
    const queue = shuffled(objects.filter(({ sightings }) => round < MIN_SIGHTINGS || sightings.length > 0));
    const { length } = queue;
    const lanes = observers.map(async (observer) => {
      for (let object; (object = queue.pop());) {
        await visit(observer, object);
        onProgress(round + 1 - queue.length / length, rounds);
      }
    });
    await Promise.all(lanes);
    rejectStandIns(objects);
    if (objects.some(varies)) rounds = repeats;
  }
  for (const observer of observers) observer.close();
  return { objects, sliced: await findSlicedWrapper(observers[0], objects) };
}
