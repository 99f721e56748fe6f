import type httpProxy from '@fastify/http-proxy';
import type { CatalogRow } from '../catalog/catalog.js';
import type { Ladder } from '../scheme/ladder.js';
import type { AlgorithmName, Mode } from '../scheme/settings.js';

/** A number of bytes, or text such as `32MiB`. */
type Bytes = number | string;
/** Milliseconds, or text such as `10m`. */
type Duration = number | string;

type WithoutUpstream<Options> = Options extends unknown ? Omit<Options, 'upstream'> : never;
/** The options of @fastify/http-proxy. */
export type ProxyOptions = WithoutUpstream<Parameters<typeof httpProxy>[1]>;

/** The options of `sizeveil serve` that concern padding, in camel case. See docs/configuration.md. */
export interface SizeveilOptions {
  /** Proxy this server, through @fastify/http-proxy. */
  upstream?: string;
  proxy?: ProxyOptions;
  /** A PEM file of the authority that signed the upstream's certificate. */
  originCa?: string;
  originTimeout?: Duration;
  preserveHost?: boolean;
  /** List the upstream by its sitemaps and links. */
  crawl?: boolean;
  crawlPages?: number;
  crawlBytes?: Bytes;
  crawlTime?: Duration;
  crawlConnections?: number;
  ignoreRobots?: boolean;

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
  /** This changes the bytes of pages. */
  inlineImages?: boolean;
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
