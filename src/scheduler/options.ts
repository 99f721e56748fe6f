import type { BaseLogger } from 'pino';
import type { CatalogRow } from '../catalog/catalog.js';
import type { TrafficOptions } from '../learning/traffic.js';
import { isAppSpec, type OriginSpec } from '../origin/spec.js';
import type { Settings } from '../scheme/settings.js';
import type { StoreSpec } from '../store/spec.js';
import type { SiteOptions } from '../visits/site/site-listing.js';
import type { WireShape } from '../wire/cost.js';

export interface SchedulerOptions extends SiteOptions, Omit<TrafficOptions, 'servesFiles'> {
  /** The site's name, where a process serves several. */
  readonly site?: string;
  readonly settings: Settings;
  readonly origin?: OriginSpec;
  readonly coverRequests?: boolean;
  readonly behindFront?: boolean;
  readonly http2?: boolean;
  /** No response leaves without padding. */
  readonly neverBare?: boolean;
  /** The paths of two files of keys. */
  readonly targets?: string;
  readonly sequences?: string;
  /** Remedies are then worded as the plugin's options. */
  readonly inPlugin?: boolean;
  /** The scheme's options that the operator has set, by their flags' names. A remedy says which of them must go. */
  readonly givenOptions?: readonly string[];
  /** A catalog file's path, or its rows. */
  readonly catalog?: string | readonly CatalogRow[];
  readonly store: StoreSpec;
  /** A URL that is told of each new version. */
  readonly onPublish?: string;
  /** How long a cache in front keeps a copy. */
  readonly frontTtlMs?: number;
  readonly intervalMs: number;
  readonly minGainBits: number;
  /** For the whole cost, which is left out without it. */
  readonly wire?: WireShape;
  readonly log: Pick<BaseLogger, 'debug' | 'info' | 'warn' | 'error'>;
}

/** Plain data for the worker thread. */
export interface SolvingOptions extends Omit<SchedulerOptions, 'log'> {
  /** This replica's name in the lease. */
  readonly holder: string;
}

export const servesFiles = (origin: OriginSpec | undefined): origin is Exclude<OriginSpec, { kind: 'http' }> =>
  origin !== undefined && !isAppSpec(origin);

/** Whether gzip clients may be sent other sizes than the rest. An HTTP origin may compress for itself. */
export const mayCompress = ({ compress, origin }: Pick<SchedulerOptions, 'compress' | 'origin'>): boolean =>
  compress || (origin !== undefined && isAppSpec(origin));

/** The origin, if its objects can be listed. */
export const listedOrigin = ({ origin, crawl }: Pick<SchedulerOptions, 'origin' | 'crawl'>): OriginSpec | undefined =>
  servesFiles(origin) || crawl ? origin : undefined;

/** Whether anything but traffic says which objects there are. */
export const hasSources = (options: Pick<SchedulerOptions, 'origin' | 'crawl' | 'catalog'>): boolean =>
  options.catalog !== undefined || listedOrigin(options) !== undefined;
