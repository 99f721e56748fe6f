import type { SchedulerOptions } from '../../scheduler/scheduler.js';
import { duration, number, onOrOff, url, whole } from '../fields.js';
import { flagName, option, type ValuesOf } from '../option.js';
import { SCHEME_OPTIONS, settingsOf } from './scheme.js';
import { type STORE_OPTIONS, storeOf } from './store.js';
import { siteOptionsOf, type VISIT_OPTIONS } from './visits.js';
import type { WIRE_OPTIONS } from './wire.js';

const YEAR_MS = 365 * 86_400e3;

export const SCHEDULER_OPTIONS = {
  learn: option(onOrOff, '', 'learn popularity and new objects from traffic', 'true'),
  learnQueries: option(
    onOrOff,
    '',
    'store the query strings of learned objects as they are, and not as hashes',
    'false',
  ),
  interval: option(duration(100), 'duration', 'how often the padding is worked out anew', '10m'),
  halfLife: option(
    duration(100, 100 * YEAR_MS),
    'duration',
    'after this long, a past request counts half towards popularity',
    '7d',
  ),
  minGain: option(number(0, 64), 'bits', 'padded sizes change only if that leaks this many bits less', '0.05'),
  maxObjects: option(whole(1, 16_000_000), 'count', 'the most objects to keep track of', '5000000'),
  onPublish: option(
    url('http', 'https'),
    'url',
    'send a POST here whenever padded sizes change, so that a cache in front can be purged',
  ),
  frontTtl: option(
    duration(0, 100 * YEAR_MS),
    'duration',
    'how long a cache in front keeps a copy (as --cache-control says, or else 1d)',
  ),
};

type Config = ValuesOf<
  typeof SCHEDULER_OPTIONS & typeof SCHEME_OPTIONS & typeof STORE_OPTIONS & typeof VISIT_OPTIONS & typeof WIRE_OPTIONS
>;

export function schedulerOptionsOf(
  config: Config & { readonly http2?: boolean },
): Omit<SchedulerOptions, 'log' | 'origin' | 'wire'> {
  return {
    settings: settingsOf(config),
    givenOptions: Object.entries(config).flatMap(([name, value]) =>
      name in SCHEME_OPTIONS && value !== undefined ? flagName(name) : [],
    ),
    compress: config.compress,
    ...siteOptionsOf(config),
    coverRequests: config.coverRequests,
    behindFront: config.position === 'cdn',
    http2: config.http2,
    neverBare: config.inFormat || config.unpadded === 'refuse',
    catalog: config.catalog,
    targets: config.targets,
    sequences: config.sequences,
    store: storeOf(config),
    learn: config.learn,
    learnQueries: config.learnQueries,
    onPublish: config.onPublish,
    frontTtlMs: config.frontTtl,
    intervalMs: config.interval,
    halfLifeMs: config.halfLife,
    minGainBits: config.minGain,
    maxObjects: config.maxObjects,
  };
}
