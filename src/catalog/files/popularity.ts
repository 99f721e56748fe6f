import { badInput, quoted } from '../bad-input.js';
import type { Catalog } from '../catalog.js';
import { commonFolder, INDEX_PAGE } from '../key.js';
import { type LogOptions, type LogTally, readLogs } from './logs/read-logs.js';
import { type LoggedRequest, withQuery } from './logs/request.js';

export interface LogReport extends LogTally {
  /** Requests for objects that the catalog lacks. */
  readonly unmatched: number;
  /** Objects that no request names. */
  readonly unrequested: number;
}

export interface LoggedCatalog {
  readonly catalog: Catalog;
  readonly logs: LogReport;
  readonly warnings: string[];
}

export interface WeighOptions extends LogOptions {
  /** The part of the bucket that the catalog lists. */
  readonly prefix?: string;
  /** For a catalog from a file, whose paths may start at another folder than the site's: what was taken off them. */
  readonly root?: string;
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

/** The folders that could be the site's top, as `find public` and `du -ab static` leave open. `root` is the first. */
function possibleTops(keys: readonly string[], root: string | undefined): string[] {
  if (root === undefined) return [''];
  const names = (root + commonFolder(keys)).split('/');
  return [...new Set([root, ...names.map((_, depth) => names.slice(0, depth + 1).join('/'))])];
}

/** The catalog with the logs' request counts for weights. */
export async function weighByLogs(
  catalog: Catalog,
  paths: readonly string[],
  options: WeighOptions = {},
): Promise<LoggedCatalog> {
  const { prefix = '', root = '' } = options;
  const indexes = new Map<string, number>();
  catalog.keys.forEach((key, index) => indexes.set(root + key, index));
  const find = (path: string): number | undefined =>
    indexes.get(path) ?? (path.endsWith('/') ? indexes.get(path + INDEX_PAGE) : undefined);

  const tops = possibleTops(catalog.keys, options.root).map((top) => ({
    top,
    matched: 0,
    weights: new Float64Array(),
  }));
  let example: string | undefined;
  const count = (request: LoggedRequest): void => {
    const { path } = request;
    example ??= path;
    const inPrefix = prefix !== '' && path.startsWith(`/${prefix}`) ? find(path.slice(prefix.length)) : undefined;
    for (const guess of tops) {
      const index = inPrefix ?? indexes.get(guess.top + withQuery(request)) ?? find(guess.top + path);
      if (index === undefined) continue;
      if (guess.matched++ === 0) guess.weights = new Float64Array(catalog.keys.length);
      guess.weights[index]++;
    }
  };
  const { tally, warnings } = await readLogs(paths, count, options);
  const { top, matched, weights } = tops.reduce((best, guess) => (guess.matched > best.matched ? guess : best));
  if (matched === 0) {
    const examples = `the logs have paths like ${quoted(example!)}, the catalog like ${quoted(catalog.keys[0])}`;
    throw badInput(paths[0], `no request is for an object in the catalog; ${examples}`);
  }
  const keys = top === root ? catalog.keys : catalog.keys.map((key) => (root + key).slice(top.length));
  if (top !== root) {
    warnings.push(
      `The catalog's ${quoted(catalog.keys[0])} is ${quoted(keys[0])} in the logs, so its paths were changed to match. Give serve the file that --save-catalog writes.`,
    );
  }
  const logs = { ...tally, unmatched: tally.requests - matched, unrequested: coverUnrequested(weights) };
  return { catalog: { ...catalog, keys, weights }, logs, warnings };
}
