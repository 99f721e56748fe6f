import { type Encoding, ENCODINGS } from '../../catalog/catalog.js';
import { encodePath, INDEX_PAGE } from '../../catalog/key.js';
import { withoutQuery } from '../../http/target.js';
import type { LiveCatalog } from '../../learning/live.js';
import { sum } from '../../scheme/arrays.js';
import { leastPaddedSize } from '../../scheme/ladder.js';
import { changedShare } from '../../scheme/stability/changed-share.js';
import type { PastScheme } from '../records/past-schemes.js';
import { schemeCodec } from '../records/scheme-codec.js';
import { type Scheme, type Sizing, tableOf } from '../scheme.js';
import type { Problems } from './problem.js';

/** Bounds the piece that the serving thread holds at a time. */
const NAMES_PER_PIECE = 2000;

/** A per-request scheme draws a size for each response, so any copy may differ from the next. */
function sizerOf(sizing: Sizing, encoding: Encoding): (key: string, size: number) => number {
  const [ladder, table] = [sizing.ladders[encoding], tableOf(sizing)];
  return (key, size) =>
    table?.paddedSize(key, size) ?? (ladder.mode === 'per-request' ? NaN : leastPaddedSize(ladder, size));
}

/** Says of each row of the catalog whether the two give it different padded sizes in this encoding. */
function movesOf(catalog: LiveCatalog, before: Sizing, after: Sizing, encoding: Encoding): (row: number) => boolean {
  const [old, current] = [sizerOf(before, encoding), sizerOf(after, encoding)];
  return (row) => {
    const isCompressed = encoding === 'gzip' && !Number.isNaN(catalog.gzipSizes[row]);
    const [key, size] = [catalog.keys[row], isCompressed ? catalog.gzipSizes[row] : catalog.sizes[row]];
    return !Number.isNaN(size) && old(key, size) !== current(key, size);
  };
}

/** The share of traffic whose padded size changes, in the encoding where that is larger. */
export function changedShareOf(catalog: LiveCatalog, problems: Problems, before: Sizing, after: Sizing): number {
  const shares = ENCODINGS.filter((encoding) => problems[encoding].view.keys.length > 0).map((encoding) => {
    if (!before.video && !after.video) {
      return changedShare(problems[encoding].table, before.ladders[encoding], after.ladders[encoding]);
    }
    const hasMoved = movesOf(catalog, before, after, encoding);
    return sum(catalog.weights.filter((_, row) => hasMoved(row))) / sum(catalog.weights);
  });
  return Math.max(...shares);
}

/** As a cache knows them: escaped, without a query, and a page under its folder's name and without `.html` too. */
function pathsOf(keys: readonly string[], keysAreFiles: boolean): string[] {
  const paths = new Set(keysAreFiles ? keys : keys.map(withoutQuery));
  for (const path of paths) {
    if (path.endsWith(`/${INDEX_PAGE}`)) paths.add(path.slice(0, -INDEX_PAGE.length));
    if (path.endsWith('.html')) paths.add(path.slice(0, -'.html'.length));
  }
  return Array.from(paths, encodePath);
}

function* listJson(names: readonly string[]): Generator<string> {
  for (let at = 0; at < names.length; at += NAMES_PER_PIECE) {
    yield (at > 0 ? ',' : '') + JSON.stringify(names.slice(at, at + NAMES_PER_PIECE)).slice(1, -1);
  }
}

/**
 * The answer to `GET /changes`, in pieces. A cache may hold a copy from any version from `since` on, so an object
 * counts if any of them gave it another padded size than `current` does.
 */
export function* changesJson(
  catalog: LiveCatalog,
  { since, current, past }: ChangesQuery,
  keysAreFiles: boolean,
): Generator<string> {
  const version = current?.version ?? 0;
  const between = past.filter((scheme) => scheme.version >= since && scheme.version < version);
  const all = between.length !== version - since;
  const schemes = all ? [] : between.map(({ bytes }) => schemeCodec.decode(Buffer.from(bytes)));
  const moves = schemes.flatMap((old) => ENCODINGS.map((encoding) => movesOf(catalog, old, current!, encoding)));
  const keys = catalog.keys.filter((_, row) => all || moves.some((hasMoved) => hasMoved(row)));
  yield `${JSON.stringify({ since, version, all }).slice(0, -1)},"keys":[`;
  yield* listJson(keys);
  yield '],"paths":[';
  yield* listJson(pathsOf(keys, keysAreFiles));
  yield ']}\n';
}

export interface ChangesQuery {
  readonly since: number;
  readonly current: Scheme | undefined;
  readonly past: readonly PastScheme[];
}
