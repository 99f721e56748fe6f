import type { CatalogRow } from '../catalog/catalog.js';
import type { Ladder } from '../scheme/ladder.js';
import type { AlgorithmName, Mode } from '../scheme/settings.js';

/** A number of bytes, or text such as `32MiB`. */
type Bytes = number | string;
/** Milliseconds, or text such as `10m`. */
type Duration = number | string;

/** The options of `sizeveil serve` that concern padding, in camel case. See docs/configuration.md. */
export interface SizeveilOptions {
  mode?: Mode;
  algorithm?: AlgorithmName;
  maxFactor?: number;
  slack?: Bytes;
  /** `0.05` or `'5%'`. */
  budget?: number | string;
  /** Every object shares its padded size with at least this many, itself included. */
  crowd?: number;
  /** A file of `key,size[,weight]` rows, or the rows themselves. */
  catalog?: string | readonly CatalogRow[];
  /** Pad by this ladder alone, from `solve`. Nothing is then learned, solved or stored. */
  ladder?: Ladder;
  /** Replaces cryptographic randomness in per-request draws, for tests. Returns a number in [0, 1). */
  random?: () => number;

  position?: 'edge' | 'cdn';
  /** Takes effect where the process was started with config/tls-padding.cnf. */
  tlsPadding?: boolean;
  coverRequests?: boolean;
  compress?: boolean;
  inFormat?: boolean;
  unpadded?: 'serve' | 'refuse';
  headLength?: Bytes;
  hold?: Duration;
  maxBodyBuffer?: Bytes;
  maxBuffer?: Bytes;
  sendTimeout?: Duration;

  learn?: boolean;
  interval?: Duration;
  halfLife?: Duration;
  minGain?: number;
  maxObjects?: number;
  /** Without this or `redis`, the scheme lives in memory. */
  stateDir?: string;
  redis?: string;
  redisCa?: string;
  redisPrefix?: string;
}
