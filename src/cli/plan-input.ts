import { stat } from 'node:fs/promises';
import type { Command } from 'commander';
import { badInput } from '../catalog/bad-input.js';
import type { Catalog } from '../catalog/catalog.js';
import { MAX_CATALOG_ROWS } from '../catalog/files/merge-rows.js';
import { catalogFromLogs, weighByLogs } from '../catalog/files/popularity.js';
import { readCatalog } from '../catalog/files/read-catalog.js';
import { readTargets } from '../catalog/files/read-targets.js';
import { readOriginCa } from '../config/groups/origin.js';
import { SizeveilError } from '../errors.js';
import { listObjects } from '../origin/list.js';
import { type FolderSpec, parseOrigin, type S3Spec } from '../origin/spec.js';
import type { PlanInput } from '../plan/plan.js';
import { withProgress } from '../report/progress.js';

export interface InputFlags {
  readonly logs?: string[];
  readonly targets?: string;
  readonly originCa?: string;
  readonly s3Endpoint?: string;
  readonly s3Region?: string;
  readonly compress: boolean;
}

/** Declares the source and the flags that say how to read it. */
export function withInputFlags(command: Command): Command {
  return command
    .argument(
      '[source]',
      'a catalog file or listing, a folder or s3://bucket/prefix; with none, sizes come from --logs',
    )
    .option('--logs <files...>', 'access logs, or folders of them, for popularity')
    .option('--targets <file>', 'paths or URLs that an observer looks for, one a line')
    .option('--no-compress', 'plan for serve --no-compress')
    .option('--origin-ca <file>', "the authority that signed the origin's certificate")
    .option('--s3-endpoint <url>', 'an S3 server other than AWS')
    .option('--s3-region <name>', "the bucket's region");
}

async function listCatalog(name: string, spec: FolderSpec | S3Spec, compress: boolean): Promise<Catalog> {
  const [keys, sizes, gzipSizes]: [string[], number[], number[]] = [[], [], []];
  for await (const { key, size, gzipSize = size } of listObjects(spec, { compress })) {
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

async function readSource(name: string, flags: InputFlags): Promise<PlanInput & { prefix?: string }> {
  const { originCa, s3Endpoint, s3Region, compress } = flags;
  const spec = parseOrigin(name, { endpoint: s3Endpoint, region: s3Region, ca: readOriginCa(originCa) });
  if (spec.kind === 'http') {
    throw badInput(name, 'an HTTP origin cannot be listed; give a catalog file, or its access logs with --logs');
  }
  if (spec.kind === 's3') {
    const serve = { origin: name, originCa, s3Endpoint, s3Region, compress };
    return { name, catalog: await listCatalog(name, spec, compress), weighted: false, serve, prefix: spec.prefix };
  }
  const found = await stat(name).catch(() => undefined);
  if (found?.isDirectory()) {
    return {
      name,
      catalog: await listCatalog(name, spec, compress),
      weighted: false,
      serve: { origin: name, compress },
    };
  }
  const catalog = await withProgress('Reading the catalog', (update) => readCatalog(name, update));
  // `serve` cannot read a pipe again, and would take the file's weights, not the logs'.
  const serve = { catalog: found?.isFile() && !flags.logs ? name : undefined, compress };
  return { name, catalog, weighted: catalog.weighted, serve };
}

async function readObjects(source: string | undefined, flags: InputFlags): Promise<PlanInput> {
  const { logs, compress } = flags;
  if (source === undefined) {
    if (!logs) throw new SizeveilError('SIZEVEIL_BAD_CONFIG', 'name a catalog file, a folder, a bucket or --logs');
    const logged = await withProgress('Reading logs', (update) => catalogFromLogs(logs, update));
    return { name: 'Access logs', ...logged, weighted: true, serve: { compress } };
  }
  const { prefix, ...input } = await readSource(source, flags);
  if (!logs) return input;
  const logged = await withProgress('Reading logs', (onProgress) =>
    weighByLogs(input.catalog, logs, { prefix, onProgress }),
  );
  return { ...input, ...logged, weighted: true };
}

export async function readPlanInput(source: string | undefined, flags: InputFlags): Promise<PlanInput> {
  const input = await readObjects(source, flags);
  return flags.targets === undefined ? input : { ...input, targets: await readTargets(flags.targets, input.catalog) };
}
