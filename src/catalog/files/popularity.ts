import { INDEX_PAGE } from '../key.js';
import { badInput, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import type { LoggedRequest } from './log-line.js';
import { detach, MAX_CATALOG_ROWS } from './merge-rows.js';
import { type LogTally, readLogs } from './read-logs.js';
import type { OnProgress } from './text-file.js';

export interface LogReport extends LogTally {
  /** Requests for objects that the catalog lacks. */
  readonly unmatched: number;
  /** Objects that no request names. */
  readonly unrequested: number;
}

export interface LoggedCatalog {
  readonly catalog: Catalog;
  readonly logs: LogReport;
}

/** An object that nobody asked for must weigh less than one that somebody did. */
const MAX_UNREQUESTED_WEIGHT = 0.5;

/**
 * Gives the objects with no request a weight, so that schemes still cover them. Together they get as much as the
 * objects requested once: Good and Turing's estimate of how often the next request is for something new.
 */
function coverUnrequested(counts: Float64Array): number {
  const countOf = (requests: number): number => counts.reduce((sum, count) => sum + Number(count === requests), 0);
  const unrequested = countOf(0);
  const weight = Math.min(MAX_UNREQUESTED_WEIGHT, Math.max(countOf(1), 1) / unrequested);
  for (let index = 0; index < counts.length; index++) counts[index] ||= weight;
  return unrequested;
}

const withQuery = ({ path, query }: LoggedRequest): string => (query === '' ? path : `${path}?${query}`);

/** The catalog with the logs' request counts for weights. `prefix` is the part of the bucket that it lists. */
export async function weighByLogs(
  catalog: Catalog,
  paths: readonly string[],
  { prefix = '', onProgress }: { prefix?: string; onProgress?: OnProgress } = {},
): Promise<LoggedCatalog> {
  const indexes = new Map<string, number>();
  catalog.keys.forEach((key, index) => indexes.set(key, index));
  const find = (path: string): number | undefined =>
    indexes.get(path) ?? (path.endsWith('/') ? indexes.get(path + INDEX_PAGE) : undefined);

  const weights = new Float64Array(catalog.keys.length);
  let unmatched = 0;
  let example = '';
  const count = (request: LoggedRequest): void => {
    const { path } = request;
    const inPrefix = prefix !== '' && path.startsWith(`/${prefix}`) ? find(path.slice(prefix.length)) : undefined;
    const index = inPrefix ?? indexes.get(withQuery(request)) ?? find(path);
    if (index !== undefined) weights[index]++;
    else if (unmatched++ === 0) example = path;
  };
  const tally = await readLogs(paths, count, onProgress);
  if (unmatched === tally.requests) {
    const examples = `the logs have paths like ${quoted(example)}, the catalog like ${quoted(catalog.keys[0])}`;
    throw badInput(paths[0], `no request is for an object in the catalog; ${examples}`);
  }
  return { catalog: { ...catalog, weights }, logs: { ...tally, unmatched, unrequested: coverUnrequested(weights) } };
}

/** The objects that the logs name, where nothing lists them. Each has its largest size, since a cut download logs less. */
export async function catalogFromLogs(paths: readonly string[], onProgress?: OnProgress): Promise<LoggedCatalog> {
  const objects = new Map<string, { size: number; requests: number }>();
  const count = (request: LoggedRequest): void => {
    const key = withQuery(request);
    let object = objects.get(key);
    if (!object) {
      if (objects.size === MAX_CATALOG_ROWS) throw badInput(paths[0], `the logs name over ${objects.size} objects`);
      objects.set(detach(key), (object = { size: -1, requests: 0 }));
    }
    object.size = Math.max(object.size, request.size ?? -1);
    object.requests++;
  };
  const tally = await readLogs(paths, count, onProgress);
  let unmatched = 0;
  for (const [key, { size, requests }] of objects) {
    if (size >= 0) continue;
    objects.delete(key);
    unmatched += requests;
  }
  if (objects.size === 0) throw badInput(paths[0], 'the logs give no sizes; name a catalog, folder or bucket as well');
  const catalog = {
    keys: [...objects.keys()],
    sizes: Float64Array.from(objects.values(), ({ size }) => size),
    weights: Float64Array.from(objects.values(), ({ requests }) => requests),
  };
  return { catalog, logs: { ...tally, unmatched, unrequested: 0 } };
}
