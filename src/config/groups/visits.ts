import type { Command } from 'commander';
import type { CrawlOptions } from '../../origin/crawl/options.js';
import { bytes, duration, GIB, KIB, onOrOff, whole } from '../fields.js';
import { flagName, option, type ValuesOf } from '../option.js';
import { validate, type Given } from '../validate.js';

/** What `plan` and `audit` take too. */
const CRAWL_LIMITS = {
  crawlPages: option(whole(1, 100_000), 'count', 'a crawl stops after this many pages', '10000'),
  crawlBytes: option(bytes(KIB, 1024 * GIB), 'bytes', 'a crawl stops after reading this much', '2GiB'),
  crawlTime: option(duration(100), 'duration', 'a crawl stops after this long', '5m'),
  crawlConnections: option(whole(1, 64), 'count', "a crawl's connections", '6'),
  ignoreRobots: option(onOrOff, '', 'crawl what robots.txt forbids, on a site of your own', 'false'),
};

export const VISIT_OPTIONS = {
  coverRequests: option(onOrOff, '', "hide each request's length behind a cookie of random length", 'false'),
  inlineImages: option(onOrOff, '', "put each page's own images into it; this changes the page's bytes", 'false'),
  crawl: option(onOrOff, '', 'list an HTTP origin by its sitemaps and links', 'false'),
  ...CRAWL_LIMITS,
};

export function crawlOptionsOf(config: ValuesOf<typeof CRAWL_LIMITS>): CrawlOptions {
  const { crawlPages: maxPages, crawlBytes: maxBytes, crawlTime: maxTimeMs, crawlConnections: connections } = config;
  return { maxPages, maxBytes, maxTimeMs, connections, obeyRobots: !config.ignoreRobots };
}

/** Declares a crawl's limits on a command that has no configuration but its flags. */
export function withCrawlFlags(command: Command): Command {
  for (const [name, { argument, help, fallback }] of Object.entries(CRAWL_LIMITS)) {
    if (argument) command.option(`--${flagName(name)} <${argument}>`, `${help} (default: ${fallback})`);
    else command.option(`--${flagName(name)}`, help);
  }
  return command;
}

/** Checks the flags of `withCrawlFlags`, among any others. */
export function crawlOptionsOfFlags(flags: object): CrawlOptions {
  const given = new Map<string, Given>();
  for (const [name, value] of Object.entries(flags)) {
    if (name in CRAWL_LIMITS) given.set(name, { value, where: `--${flagName(name)}` });
  }
  return crawlOptionsOf(validate(CRAWL_LIMITS, given));
}
