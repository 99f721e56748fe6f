import { cacheControlOf, secondsOf } from '../http/cache-control.js';
import type { Headers } from '../http/headers.js';
import { hasSources, type SchedulerOptions } from './options.js';
import type { Scheme } from './scheme.js';
import type { SchedulerStatus } from './status.js';

/** Assumed where no option says how long a cache keeps a copy. */
const DEFAULT_FRONT_TTL_MS = 24 * 3_600_000;
const LIFETIME_HEADERS = ['cache-control', 'cdn-cache-control', 'surrogate-control'];

type OldCopies = NonNullable<SchedulerStatus['oldCopies']>;

function lifetimesMs(headers: Headers): number[] {
  return LIFETIME_HEADERS.flatMap((name) => {
    const directives = cacheControlOf({ 'cache-control': headers[name] });
    const seconds = secondsOf(directives, 's-maxage') ?? secondsOf(directives, 'max-age');
    return seconds === undefined ? [] : [1000 * seconds];
  });
}

/** The longest lifetime that the operator gives any object. */
function frontTtlMs({ frontTtlMs, originOptions = {} }: SchedulerOptions): number {
  const { cacheControl, responseHeaders, pathHeaders = [] } = originOptions;
  const forAll = lifetimesMs({ ...(cacheControl && { 'cache-control': cacheControl }), ...responseHeaders });
  const byPath = pathHeaders.flatMap(({ headers }) => lifetimesMs(headers));
  return frontTtlMs ?? Math.max(...(forAll.length > 0 ? forAll : [DEFAULT_FRONT_TTL_MS]), ...byPath);
}

/** A server with a listing or a catalog is not ready before version 1, so that version outdates no copy. */
export function oldCopiesOf(scheme: Scheme | undefined, options: SchedulerOptions): OldCopies | undefined {
  if (!scheme || !options.behindFront || (scheme.version === 1 && hasSources(options))) return undefined;
  const until = scheme.publishedAt + frontTtlMs(options);
  return Date.now() < until ? { until } : undefined;
}

export const oldCopiesWarning = ({ version }: Scheme, { until }: OldCopies): string =>
  `Until ${new Date(until).toISOString().slice(0, 16).replace('T', ' ')} UTC, a cache in front may still serve copies ` +
  `with the padded sizes from before scheme ${version}. The figures here do not count those copies. ` +
  `To end that sooner, purge the objects that GET /changes?since=${version - 1} lists` +
  (version > 1 ? ', or ask since an earlier version if the cache was not purged for that one.' : '.');
