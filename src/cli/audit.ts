import { Command, Option } from 'commander';
import { readFile } from 'node:fs/promises';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { audit, type AuditOptions } from '../audit/audit.js';
import { crawlSite } from '../audit/crawl.js';
import { parseBaseUrl } from '../audit/watch/site.js';
import { renderAuditText } from '../audit/text.js';
import { MIN_SIGHTINGS } from '../audit/watched.js';
import { findBrowser } from '../browser/find.js';
import { badInput, printable, quoted } from '../catalog/bad-input.js';
import type { Encoding } from '../catalog/catalog.js';
import { readCatalog } from '../catalog/files/read-catalog.js';
import { crawlOptionsOfFlags, withCrawlFlags } from '../config/groups/visits.js';
import { parseBytes, parsePercent } from '../config/values.js';
import { messageOf, SizeveilError } from '../errors.js';
import { MIN_READERS } from '../observer/measured/visits.js';
import { withProgress } from '../report/progress.js';
import { resolveSettings } from '../scheme/settings.js';
import { checkCrowdFits } from '../scheme/solve.js';
import { durationUpTo, withBrowserFlags, type BrowserFlags } from './browser-flags.js';
import { flag, helpOpening, parseCrowd, parseFactor } from './flags.js';

/** Every response is remembered, at about a kilobyte each. */
const MAX_FETCHES = 1_000_000;
const MAX_CONCURRENCY = 256;
/** The observer compares every page with every other, for every reader. */
const [MAX_BROWSER_PAGES, MAX_READERS] = [2_000, 16];
/** Audit sets these itself, or they would change what a response is. */
const OWN_HEADERS =
  /^(?:accept-encoding|range|if-.*|connection|keep-alive|upgrade|te|transfer-encoding|content-length|expect)$/;

const OPENING = helpOpening(
  `Fetches from a running server, and measures how often an observer of the
encrypted traffic can tell which page or file was fetched.`,
  [
    ['--browser', 'measure real visits, in Chrome or Chromium'],
    ['--max-guess <percent>', 'exit with 1 if an observer guesses right more often'],
    ['--catalog <file>', 'the objects to fetch, where there is no site to crawl'],
    ['--ca <file>', "trust this certificate, such as a test server's"],
    ['--json', 'print the report as JSON'],
  ],
  'sizeveil audit https://example.org --browser --max-guess 40%',
);

const EXAMPLES = `
More examples:
  sizeveil audit https://example.org
  sizeveil audit https://example.org --crowd 4
  sizeveil audit https://localhost:8443 --ca cert.pem --catalog catalog.csv`;

interface AuditFlags extends Omit<AuditOptions, 'clients' | 'browser'>, BrowserFlags {
  readonly browserPages: number;
  readonly browserReaders: number;
  readonly catalog?: string;
  readonly client?: Encoding;
  readonly http?: '1.1' | '2';
  readonly insecure?: boolean;
  readonly ca?: string;
  readonly header?: Record<string, string>;
  readonly timeout: number;
  readonly json?: boolean;
}

function wholeNumber(least: number, most: number): (text: string) => number {
  return flag((text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new RangeError(`expected a whole number from ${least} to ${most}`);
  });
}

function parseBits(text: string): number {
  if (!/^\d*\.?\d+$/.test(text)) throw new RangeError('expected a number of bits, such as 5.5');
  return Number(text);
}

function parseGuess(text: string): number {
  const share = parsePercent(text);
  if (share > 1) throw new RangeError('expected a share of 100% or less, such as 20%');
  return share;
}

function parseHeader(text: string): Record<string, string> {
  const [, name, value] = /^([^:]+):(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new RangeError('expected "Name: value"');
  validateHeaderName(name);
  validateHeaderValue(name, value);
  if (OWN_HEADERS.test(name.toLowerCase())) throw new RangeError(`${quoted(name)} would change what is measured`);
  return { [name.toLowerCase()]: value.trim() };
}

function readAuthority(file: string): Promise<Buffer> {
  return readFile(file).catch((error) => {
    throw badInput(file, `cannot read it: ${printable(messageOf(error))}`);
  });
}

/** Refuses what cannot work, before anything is fetched. */
function browserOptionsOf(url: URL, flags: AuditFlags): AuditOptions['browser'] {
  if (!flags.browser) return undefined;
  const refuse = (cause: string): Error => new SizeveilError('SIZEVEIL_BAD_INPUT', `--browser ${cause}`);
  if (url.protocol !== 'https:') throw refuse('measures TLS records, so it needs an https:// address');
  if (flags.client === 'identity') throw refuse('cannot be used with --client identity: a browser accepts gzip');
  if (flags.http) throw refuse('cannot be used with --http: the browser chooses the version');
  if (flags.header?.host !== undefined) throw refuse('cannot send a Host header: put that name in the address');
  return { ...flags, browserPath: findBrowser(flags.browserPath) };
}

async function runAudit(base: string, flags: AuditFlags): Promise<void> {
  const { client, http, insecure = false, header: headers = {}, maxFactor, slack, budget, crowd } = flags;
  const url = parseBaseUrl(base);
  // A bad limit is better found before the fetching than after it.
  const settings = resolveSettings({ maxFactor, slack, budget, crowd });
  const crawlOptions = crawlOptionsOfFlags(flags);
  const browser = browserOptionsOf(url, flags);
  const ca = flags.ca === undefined ? undefined : await readAuthority(flags.ca);
  const site = { url, insecure, ca, headers, protocol: http && (`HTTP/${http}` as const), timeoutMs: flags.timeout };
  const file = flags.catalog;
  const catalog = await (file === undefined
    ? withProgress('Crawling', (update) => crawlSite(site, crawlOptions, update))
    : withProgress('Reading', (update) => readCatalog(file, update)));
  checkCrowdFits(settings, catalog.keys.length);
  if (Math.min(crowd ? Infinity : flags.sample, catalog.keys.length) * flags.repeats > MAX_FETCHES) {
    const fetched = crowd ? '--crowd fetches every object, and their number' : '--sample';
    throw new RangeError(`${fetched} times --repeats may be ${MAX_FETCHES} at most`);
  }

  const result = await audit(site, catalog, { ...flags, browser, clients: client ? [client] : ['gzip', 'identity'] });
  console.log(flags.json ? JSON.stringify(result, undefined, 2) : renderAuditText(result).trimEnd());
  if (!result.passed) process.exitCode = 1;
}

export function auditCommand(): Command {
  const addHeader = (text: string, earlier?: object): object => ({ ...earlier, ...flag(parseHeader)(text) });
  const command = new Command('audit')
    .summary('measure from outside what a running server gives away')
    .addHelpText('before', OPENING)
    .argument('<url>', 'the base URL: objects are fetched under it, and no other host is contacted')
    .option('--catalog <file>', 'the objects, as for plan (default: crawl the site)')
    .option('--json', 'print the report as JSON')
    .optionsGroup('Exit with 1:')
    .option('--max-guess <percent>', 'if an observer guesses right more often, in any scenario', flag(parseGuess))
    .option('--max-bits <bits>', 'if the size of a response leaks more bits', flag(parseBits))
    .addOption(
      new Option('--crowd <objects>', 'if any size is shared by fewer objects; this fetches every object')
        .argParser(flag(parseCrowd))
        .conflicts('sample'),
    )
    .addOption(
      new Option('--max-failed <percent>', 'with one of those three, also if a larger share of requests fails')
        .argParser(flag(parsePercent))
        .default(0.01, '1%'),
    )
    .optionsGroup(`The server's limits, for "best possible":`)
    .option('--max-factor <factor>', 'as given to serve (default: 1.1, or 2 with a budget)', flag(parseFactor))
    .option('--slack <bytes>', 'as given to serve', flag(parseBytes))
    .option('--budget <percent>', 'as given to serve', flag(parsePercent))
    .optionsGroup('Fetching:')
    .addOption(new Option('--client <kind>', 'fetch as one kind of client only').choices(['gzip', 'identity']))
    .addOption(
      new Option('--http <version>', 'the version to speak (default: the newest that the server offers)').choices([
        '1.1',
        '2',
      ]),
    )
    .option('--insecure', "do not check the server's certificate")
    .option('--ca <file>', "PEM file of the authority that signed the server's certificate")
    .option('--header <header>', 'send "Name: value" with every request; may be repeated', addHeader)
    .option('--sample <objects>', 'the most objects to fetch', wholeNumber(2, MAX_FETCHES), 500)
    .option(
      '--repeats <count>',
      'how often to fetch an object whose responses vary in length',
      wholeNumber(MIN_SIGHTINGS, MAX_FETCHES),
      16,
    )
    .option('--concurrency <count>', 'connections at once', wholeNumber(1, MAX_CONCURRENCY), 4)
    .addOption(
      new Option('--timeout <duration>', 'how long to wait for the headers, and for each 64 KiB of a body')
        .argParser(durationUpTo('1h'))
        .default(30_000, '30s'),
    )
    .optionsGroup('Measuring visits with a browser:');
  withBrowserFlags(
    command,
    'open the pages in Chrome or Chromium, and guess them from the encrypted traffic',
    new Option('--browser-pages <count>', 'the most pages to open')
      .argParser(wholeNumber(2, MAX_BROWSER_PAGES))
      .default(200),
    new Option('--browser-readers <count>', 'how many readers open each page')
      .argParser(wholeNumber(MIN_READERS, MAX_READERS))
      .default(MIN_READERS),
  ).optionsGroup('Crawling, with no --catalog:');
  return withCrawlFlags(command).addHelpText('after', EXAMPLES).action(runAudit);
}
