import { stat } from 'node:fs/promises';
import type { Command } from 'commander';
import { badInput, countOf } from '../catalog/bad-input.js';
import { MAX_CATALOG_ROWS } from '../catalog/files/merge-rows.js';
import { catalogFromLogs, weighByLogs, type WeighOptions } from '../catalog/files/popularity.js';
import { readCatalog } from '../catalog/files/read-catalog.js';
import { readTargets } from '../catalog/files/read-targets.js';
import { decodePath } from '../catalog/key.js';
import { readOriginCa } from '../config/groups/origin.js';
import { crawlOptionsOfFlags, withCrawlFlags } from '../config/groups/visits.js';
import { flagName } from '../config/option.js';
import { badConfig } from '../config/validate.js';
import { type OriginSpec, parseOrigin } from '../origin/spec.js';
import type { PlanInput } from '../plan/plan.js';
import { withProgress } from '../report/progress.js';
import { SiteListing } from '../visits/site/site-listing.js';

export interface InputFlags {
  readonly logs?: string[];
  readonly logHost?: string[];
  readonly targets?: string;
  readonly originCa?: string;
  readonly s3Endpoint?: string;
  readonly s3Region?: string;
  readonly compress: boolean;
  readonly inlineImages?: boolean;
}

/** With how the paths in logs relate to its keys. */
type Source = PlanInput & Pick<WeighOptions, 'prefix' | 'root'>;

/** Declares the source and the flags that say how to read it. */
export function withInputFlags(command: Command): Command {
  const addHosts = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.trim().split(/\s*,\s*/)];
  command
    .argument(
      '[source]',
      'https://site, a folder, s3://bucket/prefix, or a catalog file or listing; with none, sizes come from --logs',
    )
    .option('--logs <files...>', 'access logs, or folders of them, for popularity')
    .option('--log-host <names>', 'count only the requests for these hosts', addHosts)
    .option('--targets <file>', 'paths or URLs that an observer looks for, one a line')
    .option('--no-compress', 'plan for serve --no-compress')
    .option('--inline-images', 'plan for serve --inline-images')
    .option('--origin-ca <file>', "the authority that signed the origin's certificate")
    .option('--s3-endpoint <url>', 'an S3 server other than AWS')
    .option('--s3-region <name>', "the bucket's region");
  return withCrawlFlags(command);
}

function refuseInlining({ inlineImages }: InputFlags): void {
  if (inlineImages) throw badConfig('--inline-images reads the pages, so it needs a site, a folder or a bucket');
}

/** What `serve` needs to reach the same objects. */
function serveTargetOf(origin: string, spec: OriginSpec, flags: InputFlags): PlanInput['serve'] {
  const { originCa, s3Endpoint, s3Region, compress, inlineImages } = flags;
  const given = Object.entries(flags).filter(([name]) => /^crawl|^ignoreRobots$/.test(name));
  const crawlFlags = Object.fromEntries(given.map(([name, value]) => [flagName(name), value as string | true]));
  const byKind = { folder: {}, s3: { originCa, s3Endpoint, s3Region }, http: { originCa, crawl: true, crawlFlags } };
  return { origin, compress, inlineImages, ...byKind[spec.kind] };
}

function prefixOf(spec: OriginSpec): string {
  if (spec.kind !== 'http') return spec.kind === 's3' ? spec.prefix : '';
  return `${decodePath(new URL(spec.url).pathname)}/`.replace(/^\/+/, '');
}

async function listOrigin(name: string, spec: OriginSpec, flags: InputFlags): Promise<Source> {
  const { compress, inlineImages } = flags;
  const crawl = spec.kind === 'http' ? crawlOptionsOfFlags(flags) : undefined;
  const [keys, sizes, gzipSizes]: [string[], number[], number[]] = [[], [], []];
  const { map, warnings } = await withProgress(crawl ? 'Crawling' : 'Reading', async (update) => {
    const listing = new SiteListing(spec, { compress, inlineImages, crawl }, update);
    for await (const { key, size, gzipSize = size } of listing) {
      if (keys.push(key) > MAX_CATALOG_ROWS) throw badInput(name, `it holds over ${MAX_CATALOG_ROWS} objects`);
      sizes.push(size);
      gzipSizes.push(gzipSize);
    }
    return listing;
  });
  if (keys.length === 0) throw badInput(name, 'it holds no objects to serve');
  const catalog = {
    keys,
    sizes: Float64Array.from(sizes),
    gzipSizes: gzipSizes.some((size, index) => size !== sizes[index]) ? Float64Array.from(gzipSizes) : undefined,
    weights: new Float64Array(keys.length).fill(1),
  };
  const serve = serveTargetOf(name, spec, flags);
  return { name, catalog, weighted: false, site: map, warnings, serve, prefix: prefixOf(spec) };
}

async function readFile(name: string, canBeReadAgain: boolean, flags: InputFlags): Promise<Source> {
  refuseInlining(flags);
  const { compress, logs } = flags;
  const read = await withProgress('Reading the catalog', (update) => readCatalog(name, update));
  const catalog = compress ? read : { ...read, gzipSizes: undefined };
  const { weighted, notes, root = '', known } = catalog;
  const warnings = [...(catalog.warnings ?? [])];
  const unknown = known?.sizes.filter(Number.isNaN).length ?? 0;
  if (unknown > 0) {
    warnings.push(
      `The catalog has only a gzip size for ${countOf(unknown, 'object')}, which the plain figures use too.`,
    );
  }
  // `serve` would take the file's weights, not the logs'.
  const serve = { catalog: canBeReadAgain && !logs ? name : undefined, compress };
  return { name, catalog, weighted, warnings, notes, serve, root };
}

async function readSource(name: string, flags: InputFlags): Promise<Source> {
  const { originCa, s3Endpoint, s3Region } = flags;
  const spec = parseOrigin(name, { endpoint: s3Endpoint, region: s3Region, ca: readOriginCa(originCa) });
  if (spec.kind !== 'folder') return listOrigin(name, spec, flags);
  const found = await stat(name).catch(() => undefined);
  return found?.isDirectory() ? listOrigin(name, spec, flags) : readFile(name, found?.isFile() === true, flags);
}

async function readObjects(source: string | undefined, flags: InputFlags): Promise<PlanInput> {
  const { logs, logHost: hosts, compress } = flags;
  if (hosts && !logs) throw badConfig('--log-host chooses among the requests in --logs, so give those too');
  if (source === undefined) {
    if (!logs) throw badConfig("name a catalog file, a folder, a bucket or --logs, or a site's address");
    refuseInlining(flags);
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
  const input = await readObjects(source, flags);
  return flags.targets === undefined ? input : { ...input, targets: await readTargets(flags.targets, input.catalog) };
}
