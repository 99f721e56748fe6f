import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Option, type Command } from 'commander';
import { badInput, countOf } from '../catalog/bad-input.js';
import type { Catalog } from '../catalog/catalog.js';
import { catalogFromLogs } from '../catalog/files/logs/logged-objects.js';
import { MAX_CATALOG_ROWS } from '../catalog/files/merge-rows.js';
import { weighByLogs, type WeighOptions } from '../catalog/files/popularity.js';
import { readCatalog } from '../catalog/files/read-catalog.js';
import { readTargets } from '../catalog/files/read-targets.js';
import { readOriginCa } from '../config/groups/origin.js';
import { crawlOptionsOfFlags, withCrawlFlags } from '../config/groups/visits.js';
import { flagName } from '../config/option.js';
import { badConfig } from '../config/validate.js';
import { messageOf } from '../errors.js';
import { decodePath } from '../http/target.js';
import { abilitiesOf, isAppSpec, parseOrigin, type OriginSpec } from '../origin/spec.js';
import type { PlanInput } from '../plan/plan.js';
import { withProgress } from '../report/progress.js';
import { readLibrary, type PlaylistReader } from '../video/library.js';
import { SiteListing } from '../visits/site/site-listing.js';
import { readVisits, writeVisits, type RecordedVisit } from '../visits/visits-file.js';
import { withBrowserFlags, type BrowserFlags } from './browser-flags.js';
import { recordSite } from './record-visits.js';

export interface InputFlags extends Partial<BrowserFlags> {
  readonly logs?: string[];
  readonly logHost?: string[];
  readonly targets?: string;
  readonly originCa?: string;
  readonly s3Endpoint?: string;
  readonly s3Region?: string;
  readonly compress: boolean;
  readonly inlineImages?: boolean;
  readonly visits?: string;
  readonly saveVisits?: string;
}

/** With how the paths in logs relate to its keys. */
type Source = PlanInput & Pick<WeighOptions, 'prefix' | 'root'> & { readonly readPlaylist?: PlaylistReader };

/** Declares the source and the flags that say how to read it. */
export function withInputFlags(command: Command): Command {
  const addHosts = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.trim().split(/\s*,\s*/)];
  command
    .argument(
      '[source]',
      'https://site, a folder, s3://bucket/prefix, or a catalog (a file that lists paths and sizes); with none, sizes come from --logs',
    )
    .option('--logs <files...>', 'access logs, or folders of them, for popularity')
    .option('--log-host <names>', 'count only the requests for these hosts', addHosts)
    .option('--targets <file>', 'pages that must be hidden, one path or URL a line')
    .option('--no-compress', 'plan for serve --no-compress')
    .option('--inline-images', 'plan for serve --inline-images')
    .option('--origin-ca <file>', "the authority that signed the origin's certificate")
    .option('--s3-endpoint <url>', 'an S3 server other than AWS')
    .option('--s3-region <name>', "the bucket's region")
    .addOption(
      new Option('--visits <file>', 'what each page really loads, as saved by --save-visits').conflicts('browser'),
    )
    .addOption(
      new Option('--save-visits <file>', 'save what --browser records, for --visits').implies({ browser: true }),
    );
  return withCrawlFlags(withBrowserFlags(command, 'record what each page really loads, in Chrome or Chromium'));
}

function refusePageFlags(flags: InputFlags): void {
  const given = ['inlineImages', 'visits', 'browser', 'include', 'exclude'].find(
    (name) => flags[name as keyof InputFlags],
  );
  if (given) throw badConfig(`--${flagName(given)} reads the pages, so it needs a site, a folder or a bucket`);
}

/** What `serve` needs to reach the same objects. */
function serveTargetOf(origin: string, spec: OriginSpec, flags: InputFlags): PlanInput['serve'] {
  const { originCa, s3Endpoint, s3Region, compress, inlineImages } = flags;
  const { isApp, isLocal } = abilitiesOf(spec);
  const kept = isApp ? /^(?:crawl.*|ignoreRobots|include|exclude|visits)$/ : /^(?:include|exclude|visits)$/;
  const given = Object.entries({ ...flags, visits: flags.saveVisits ?? flags.visits }).filter(
    ([name, value]) => kept.test(name) && value,
  );
  const crawlFlags = Object.fromEntries(given.map(([name, value]) => [flagName(name), value as string | true]));
  const reach = isLocal ? {} : isApp ? { originCa, crawl: true } : { originCa, s3Endpoint, s3Region };
  return { origin, compress, inlineImages, crawlFlags, ...reach };
}

function keyPrefixOf(spec: OriginSpec): string {
  if (isAppSpec(spec)) return `${decodePath(new URL(spec.url).pathname)}/`.replace(/^\/+/, '');
  return 'prefix' in spec ? spec.prefix : '';
}

async function catalogOf(name: string, listing: SiteListing): Promise<Catalog> {
  const [keys, sizes, gzipSizes]: [string[], number[], number[]] = [[], [], []];
  for await (const { key, size, gzipSize = size } of listing) {
    if (keys.push(key) > MAX_CATALOG_ROWS) throw badInput(name, `it holds over ${MAX_CATALOG_ROWS} objects`);
    sizes.push(size);
    gzipSizes.push(gzipSize);
  }
  if (keys.length === 0) throw badInput(name, 'it holds no objects to serve');
  return {
    keys,
    sizes: Float64Array.from(sizes),
    gzipSizes: gzipSizes.some((size, index) => size !== sizes[index]) ? Float64Array.from(gzipSizes) : undefined,
    weights: new Float64Array(keys.length).fill(1),
  };
}

/** `start` is a page to crawl from, besides the root. */
async function listOrigin(name: string, spec: OriginSpec, flags: InputFlags, start?: string): Promise<Source> {
  const { compress, inlineImages, visits, saveVisits } = flags;
  const { patterns, ...limits } = crawlOptionsOfFlags(flags);
  const crawl = isAppSpec(spec) ? { ...limits, start } : undefined;
  const list = (records?: RecordedVisit[]): Promise<[SiteListing, Catalog]> =>
    withProgress(crawl ? 'Crawling' : 'Reading', async (update) => {
      const listing = new SiteListing(spec, { compress, inlineImages, crawl, patterns, records }, update);
      return [listing, await catalogOf(name, listing)];
    });
  // A recording takes minutes, so a file that cannot be written is found first.
  if (saveVisits !== undefined)
    await access(dirname(saveVisits), constants.W_OK).catch((error: unknown) => {
      throw badInput(saveVisits, `it cannot be written: ${messageOf(error)}`);
    });
  let [listing, catalog] = await list(visits === undefined ? undefined : readVisits(visits));
  if (flags.browser) {
    const records = await recordSite(spec, listing.pages, flags);
    if (saveVisits !== undefined) await writeVisits(saveVisits, records);
    [listing, catalog] = await list(records);
  }
  const { map: site, warnings, readPlaylist } = listing;
  const serve = serveTargetOf(name, spec, flags);
  return { name, catalog, weighted: false, site, warnings, serve, prefix: keyPrefixOf(spec), readPlaylist };
}

async function readFile(name: string, canBeReadAgain: boolean, flags: InputFlags): Promise<Source> {
  refusePageFlags(flags);
  const { compress, logs } = flags;
  const read = await withProgress('Reading the catalog', (update) => readCatalog(name, update));
  const catalog = compress ? read : { ...read, gzipSizes: undefined };
  const { weighted, notes, root = '', known } = catalog;
  const warnings = [...(catalog.warnings ?? [])];
  const unknown = known?.sizes.filter(Number.isNaN).length ?? 0;
  if (unknown > 0) {
    warnings.push(
      `The catalog has only a gzip size for ${countOf(unknown, 'object')}, so that size is also used for clients that do not accept gzip.`,
    );
  }
  // `serve` would take the file's weights, not the logs'.
  const serve = { catalog: canBeReadAgain && !logs ? name : undefined, compress };
  return { name, catalog, weighted, warnings, notes, serve, root };
}

async function readSource(name: string, flags: InputFlags): Promise<Source> {
  const reach = { endpoint: flags.s3Endpoint, region: flags.s3Region, ca: readOriginCa(flags.originCa) };
  const url = /^https?:\/\//i.test(name) && URL.parse(name);
  if (url) {
    const { locateSite } = await import('../origin/crawl/start.js');
    const { root, start } = await locateSite(url, reach.ca, crawlOptionsOfFlags(flags));
    return listOrigin(start ? root.href : name, parseOrigin(root.href, reach), flags, start);
  }
  const spec = parseOrigin(name, reach);
  if (!abilitiesOf(spec).isLocal) return listOrigin(name, spec, flags);
  const found = await stat(name).catch(() => undefined);
  return found?.isDirectory() ? listOrigin(name, spec, flags) : readFile(name, found?.isFile() === true, flags);
}

async function readObjects(source: string | undefined, flags: InputFlags): Promise<Source> {
  const { logs, logHost: hosts, compress } = flags;
  if (hosts && !logs) throw badConfig('--log-host chooses among the requests in --logs, so give those too');
  if (source === undefined) {
    if (!logs)
      throw badConfig(
        "name a catalog file, a folder, a bucket or --logs, or a site's address, as in: sizeveil plan https://example.org",
      );
    refusePageFlags(flags);
    const logged = await withProgress('Reading logs', (onProgress) => catalogFromLogs(logs, { hosts, onProgress }));
    return { name: 'Access logs', ...logged, weighted: true, serve: { compress } };
  }
  const { prefix, root, ...input } = await readSource(source, flags);
  if (!logs) return input;
  const logged = await withProgress('Reading logs', (onProgress) =>
    weighByLogs(input.catalog, logs, { prefix, root, hosts, onProgress }),
  );
  return { ...input, ...logged, weighted: true, warnings: [...(input.warnings ?? []), ...logged.warnings] };
}

export async function readPlanInput(source: string | undefined, flags: InputFlags): Promise<PlanInput> {
  const { readPlaylist = () => Promise.resolve(undefined), ...objects } = await readObjects(source, flags);
  const video = await readLibrary(objects.catalog, readPlaylist);
  const input = { ...objects, video, warnings: [...(objects.warnings ?? []), ...video.warnings] };
  return flags.targets === undefined ? input : { ...input, targets: await readTargets(flags.targets, input.catalog) };
}
