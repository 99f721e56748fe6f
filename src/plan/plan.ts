import type { Catalog } from '../catalog/catalog.js';
import { encodePath } from '../catalog/key.js';
import type { LogReport } from '../catalog/files/popularity.js';
import type { Settings } from '../scheme/settings.js';
import type { Choices } from './candidates.js';
import { Comparison } from './comparison.js';
import { recommend } from './recommend.js';

/** What `serve` must be told about the store, beside the scheme. */
export interface ServeTarget {
  /** Unknown where the plan was made from a catalog file or from logs. */
  readonly origin?: string;
  readonly catalog?: string;
  readonly s3Endpoint?: string;
  readonly s3Region?: string;
  readonly compress: boolean;
}

/** A store, as far as the operator's files describe it. */
export interface PlanInput {
  /** What the operator called it. */
  readonly name: string;
  readonly catalog: Catalog;
  readonly weighted: boolean;
  readonly logs?: LogReport;
  /** Indexes in the catalog. */
  readonly targets?: number[];
  readonly serve: ServeTarget;
}

export interface Plan extends PlanInput {
  readonly choices: Choices;
  readonly candidates: readonly Settings[];
  readonly identity: Comparison;
  /** Only where compression changes a size. */
  readonly gzip?: Comparison;
  /** The one that most clients get, and that the recommendation rests on. */
  readonly main: Comparison;
  /** An index in `candidates`, and in each comparison's schemes. */
  readonly recommended: number;
}

/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=?-[\]-_a-z|~]+/g;

function requestLengthsOf(keys: readonly string[]): Uint32Array {
  const lengths = new Uint32Array(keys.length);
  keys.forEach((key, index) => (lengths[index] = key.replace(ESCAPED_BY_CLIENTS, encodePath).length));
  return lengths;
}

export function makePlan(
  input: PlanInput,
  choices: Choices,
  candidates: readonly Settings[],
  onProgress: (done: number, total: number) => void,
): Plan {
  const { keys, sizes, gzipSizes, weights } = input.catalog;
  const requestLengths = requestLengthsOf(keys);
  let done = 0;
  const compare = (sent: Float64Array): Comparison => {
    const comparison = new Comparison({ keys, sizes: sent, weights }, requestLengths, input.targets);
    for (const settings of candidates) {
      comparison.schemes.push(comparison.solve(settings));
      onProgress(++done, candidates.length * (gzipSizes ? 2 : 1));
    }
    return comparison;
  };
  const identity = compare(sizes);
  const gzip = gzipSizes && compare(gzipSizes);
  const main = gzip ?? identity;
  const summaries = main.schemes.map(({ summary }) => summary);
  const recommended = summaries.indexOf(recommend(summaries, choices));
  return { ...input, choices, candidates, identity, gzip, main, recommended };
}
