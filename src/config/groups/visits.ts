import type { Command } from 'commander';
import { z } from 'zod';
import type { CrawlOptions } from '../../origin/crawl/options.js';
import type { SiteOptions } from '../../visits/site/site-listing.js';
import { readVisits } from '../../visits/visits-file.js';
import { bytes, duration, GIB, KIB, onOrOff, text, whole } from '../fields.js';
import { flagName, option, repeatable, type Option, type ValuesOf } from '../option.js';
import { givenByFlags, validate } from '../validate.js';

const MAX_PATTERNS = 1_000;

const patterns = z.preprocess(
  (given): unknown[] => [given].flat(),
  z.array(text).max(MAX_PATTERNS, `may be given ${MAX_PATTERNS} times at most`),
);

/** What `plan` and `audit` take too. */
const CRAWL_OPTIONS = {
  include: repeatable(
    patterns,
    'pattern',
    "only addresses like this are the site's pages, as in '/wiki/*'; may be repeated",
  ),
  exclude: repeatable(
    patterns,
    'pattern',
    "addresses like this are not the site's pages, as in '*action=*'; may be repeated",
  ),
  crawlPages: option(whole(1, 100_000), 'count', 'a crawl stops after this many pages', '10000'),
  crawlBytes: option(bytes(KIB, 1024 * GIB), 'bytes', 'a crawl stops after reading this much', '2GiB'),
  crawlTime: option(duration(100), 'duration', 'a crawl stops after this long', '5m'),
  crawlConnections: option(whole(1, 64), 'count', 'how many connections a crawl opens', '6'),
  ignoreRobots: option(onOrOff, '', 'crawl what robots.txt forbids, on a site of your own', 'false'),
};

export const VISIT_OPTIONS = {
  coverRequests: option(onOrOff, '', 'hide the length of each URL behind a cookie of random length', 'false'),
  inlineImages: option(onOrOff, '', "put each page's own images into its HTML; this changes the page's bytes", 'false'),
  crawl: option(onOrOff, '', "find an HTTP origin's pages through its sitemaps and links", 'false'),
  visits: option(
    text,
    'file',
    'what each page really loads, as recorded by plan --browser --save-visits; implies --crawl',
  ),
  ...CRAWL_OPTIONS,
};

function crawlOptionsOf(config: ValuesOf<typeof CRAWL_OPTIONS>): CrawlOptions {
  return {
    maxPages: config.crawlPages,
    maxBytes: config.crawlBytes,
    maxTimeMs: config.crawlTime,
    connections: config.crawlConnections,
    obeyRobots: !config.ignoreRobots,
    patterns: { include: config.include, exclude: config.exclude },
  };
}

/** How a server lists its site. A file of visits that cannot be read stops it at the start. */
export function siteOptionsOf(config: ValuesOf<typeof VISIT_OPTIONS>): Omit<SiteOptions, 'compress'> {
  const { inlineImages, visits } = config;
  if (visits !== undefined) readVisits(visits);
  const crawl = crawlOptionsOf(config);
  return {
    inlineImages,
    visits,
    patterns: crawl.patterns,
    crawl: config.crawl || visits !== undefined ? crawl : undefined,
  };
}

/** Declares a crawl's options on a command that has no configuration but its flags. */
export function withCrawlFlags(command: Command): Command {
  const add = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  for (const [name, { argument, help, fallback, repeatable: isRepeatable }] of Object.entries<Option>(CRAWL_OPTIONS)) {
    if (isRepeatable) command.option(`--${flagName(name)} <${argument}>`, help, add);
    else if (argument) command.option(`--${flagName(name)} <${argument}>`, `${help} (default: ${fallback})`);
    else command.option(`--${flagName(name)}`, help);
  }
  return command;
}

/** Checks the flags of `withCrawlFlags`, among any others. */
export function crawlOptionsOfFlags(flags: object): CrawlOptions {
  const given = new Map(givenByFlags(flags).filter(([name]) => name in CRAWL_OPTIONS));
  return crawlOptionsOf(validate(CRAWL_OPTIONS, given));
}
