import { lookup } from 'mime-types';
import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Encoding } from '../../catalog/catalog.js';
import { withoutQuery } from '../../http/target.js';
import type { Seen } from '../../learning/history.js';
import type { LiveCatalog } from '../../learning/live.js';
import { confirmedPart, type View, viewOf } from '../../learning/view.js';
import { type WholeCost, wholeCostOf } from '../../plan/whole-cost.js';
import { sum } from '../../scheme/arrays.js';
import { type SizeTable, sizeTable } from '../../scheme/table.js';
import { worthCompressing } from '../../wire/compress.js';
import { mayCompress, servesFiles, type SolvingOptions } from '../options.js';

/** What there is to solve for one encoding. */
export interface Problem {
  readonly view: View;
  readonly table: SizeTable;
  /** What a gain is measured on. */
  readonly trial: SizeTable;
  /** The sampling error of the weights: 1 / sqrt(n) where they are n counted requests, 0 where none is counted. */
  readonly noise: number;
  /** The objects whose size is a guess, in the view or left out of it. */
  readonly guesses: number;
  readonly wholeCost?: WholeCost;
}

/** They share one table where the two encodings have the same sizes. */
export type Problems = Record<Encoding, Problem>;

/**
 * A catalog learned from traffic alone is only the head of the store. Names seen once are a sample of the rest, which
 * the solver has not seen, so a scheme has to beat the grid on those as well.
 */
function withCandidates(view: View, candidates: Iterable<[string, Seen]>, encoding: Encoding): SizeTable {
  const sizes = [...view.sizes];
  const weights = [...view.weights];
  for (const [, { size, gzipSize, count }] of candidates) {
    const seen = encoding === 'gzip' ? (gzipSize ?? size) : size;
    if (!seen) continue;
    sizes.push(seen[0]);
    weights.push(count);
  }
  return sizeTable({ sizes, weights });
}

const extensionOf = (key: string): string => posix.extname(withoutQuery(key)).toLowerCase();

/** The extensions of objects that were sent compressed. An app may compress what we would not. */
function compressedExtensions({ keys, sizes, gzipSizes }: LiveCatalog): Set<string> {
  const isCompressed = (row: number): boolean => !Number.isNaN(gzipSizes[row]) && gzipSizes[row] !== sizes[row];
  return new Set(keys.filter((_, row) => isCompressed(row)).map(extensionOf));
}

export function problemsOf(
  live: LiveCatalog,
  candidates: Iterable<[string, Seen]>,
  options: Pick<SolvingOptions, 'compress' | 'origin' | 'wire' | 'settings'>,
): Problems {
  // A folder's and a bucket's objects are compressed by our own rule alone.
  const extensions = servesFiles(options.origin) ? new Set() : compressedExtensions(live);
  const mayBeCompressed = (key: string, size: number): boolean =>
    (mayCompress(options) && worthCompressing(lookup(withoutQuery(key)) || '', size)) ||
    (extensions.size > 0 && extensions.has(extensionOf(key)));
  const identityView = viewOf(live, 'identity', mayBeCompressed);
  const withGuesses = viewOf(live, 'gzip', mayBeCompressed);
  const guesses = withGuesses.guessed.size;
  // A guess would fill a place in a crowd that nobody is known to take.
  const needsNoGuesses = guesses > 0 && withGuesses.keys.length - guesses >= (options.settings.crowd ?? Infinity);
  const gzipView = needsNoGuesses ? confirmedPart(withGuesses) : withGuesses;
  const alike = isDeepStrictEqual([identityView.sizes, identityView.weights], [gzipView.sizes, gzipView.weights]);
  const noise = Math.sqrt(live.counted) / sum(live.weights);

  const problemOf = (view: View, encoding: Encoding): Problem => {
    const table = sizeTable(view);
    const trial = view.statedCount > 0 ? table : withCandidates(view, candidates, encoding);
    const wholeCost = options.wire && wholeCostOf(view, table, options.wire, encoding === 'gzip' && !alike);
    return { view, table, trial, noise, wholeCost, guesses: encoding === 'gzip' ? guesses : 0 };
  };
  const gzip = problemOf(gzipView, 'gzip');
  return { gzip, identity: alike ? { ...gzip, view: identityView, guesses: 0 } : problemOf(identityView, 'identity') };
}
