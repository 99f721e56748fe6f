import type { Patterns } from '../../pages/patterns.js';

/** Plain data, so that a worker thread can crawl. */
export interface CrawlOptions {
  readonly maxPages: number;
  readonly maxBytes: number;
  readonly maxTimeMs: number;
  readonly connections: number;
  readonly obeyRobots: boolean;
  readonly patterns?: Patterns;
  /** The path of a page to start from, besides the root. */
  readonly start?: string;
  /** Sent with every request. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Takes any certificate. */
  readonly insecure?: boolean;
}

/** The name that robots.txt may address. */
export const CRAWLER_NAME = 'sizeveil';
