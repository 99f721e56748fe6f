import { ENCODINGS } from '../../catalog/catalog.js';
import { encodePath, INDEX_PAGE } from '../../catalog/key.js';
import type { LiveCatalog } from '../../learning/live.js';
import { pathOf } from '../../learning/queries.js';
import { leastPaddedSize } from '../../scheme/ladder.js';
import type { PastScheme } from '../records/past-schemes.js';
import { schemeCodec } from '../records/scheme-codec.js';
import type { Scheme } from '../scheme.js';

/** Bounds the piece that the serving thread holds at a time. */
const NAMES_PER_PIECE = 2000;

/** A per-request scheme draws a size for each response, so any copy may differ from the next. */
function hasMoved(catalog: LiveCatalog, row: number, before: Scheme, after: Scheme): boolean {
  return ENCODINGS.some((encoding) => {
    const [old, current] = [before.ladders[encoding], after.ladders[encoding]];
    const isCompressed = encoding === 'gzip' && !Number.isNaN(catalog.gzipSizes[row]);
    const size = isCompressed ? catalog.gzipSizes[row] : catalog.sizes[row];
    if (Number.isNaN(size)) return false;
    if (old.mode === 'per-request' || current.mode === 'per-request') return true;
    return leastPaddedSize(old, size) !== leastPaddedSize(current, size);
  });
}

/** As a cache knows them: escaped, without a query, and an index page under its folder's name too. */
function pathsOf(keys: readonly string[], keysAreFiles: boolean): string[] {
  const paths = new Set(keysAreFiles ? keys : keys.map(pathOf));
  for (const path of paths) if (path.endsWith(`/${INDEX_PAGE}`)) paths.add(path.slice(0, -INDEX_PAGE.length));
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
  const keys = catalog.keys.filter((_, row) => all || schemes.some((old) => hasMoved(catalog, row, old, current!)));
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
