/** Times one subject on one catalog, in a process of its own, and prints a Sample as JSON. */
import { readFileSync } from 'node:fs';
import { reachOf } from '../dist/scheme/limit.js';
import { measure } from '../dist/scheme/measures/leakage.js';
import { resolveSettings, takesBudget, type AlgorithmName } from '../dist/scheme/settings.js';
import { solveTable } from '../dist/scheme/solve.js';
import { sizeTable } from '../dist/scheme/table.js';
import { memoryMb } from './process.js';
import { plainBlahutArimoto, plainPop } from './solvers-plain.js';

export interface Sample {
  readonly ms: number;
  /** The time to sort and merge the sizes, which every solver starts from. */
  readonly tableMs?: number;
  /** The growth of the process's peak memory, the catalog included. */
  readonly bytes: number;
  readonly bits?: number;
  /** The run was cut short, and `ms` is scaled up from the share of the work that it did. */
  readonly estimated?: boolean;
}

/** Runs before the timed one, so that the code is compiled, as it is in a scheduler after its first run. */
const WARM_UP_OBJECTS = 20_000;
const WARM_UP_RUNS = 3;
const PLAIN_LIMIT_MS = 1000;
/** Where the paper's stopping rule ends on Unsplash at a factor of 1.1. */
const PLAIN_STEPS = 21;

interface Catalog {
  readonly sizes: Float64Array;
  readonly weights: Float64Array;
}

function timed<Result>(work: () => Result): [Result, number] {
  const start = performance.now();
  return [work(), performance.now() - start];
}

/** Not `maxRSS`, which starts from the parent's. */
const peakBytes = (): number => memoryMb(process.pid, 'VmHWM') * 1e6;

function run(subject: string, catalog: Catalog, limitMs: number): Sample {
  if (subject === 'sort') {
    const copy = catalog.sizes.slice();
    return { ms: timed(() => copy.sort())[1], bytes: peakBytes() };
  }
  const [table, tableMs] = timed(() => sizeTable(catalog));
  if (subject.startsWith('plain')) {
    const reach = reachOf(resolveSettings({}), table.sizes);
    const deadline = performance.now() + limitMs;
    const [passes, plain] = subject === 'plain pop' ? [1, plainPop] : [PLAIN_STEPS + 1, plainBlahutArimoto];
    const [{ pairs, bits }, ms] = timed(() => plain(table, reach, deadline, PLAIN_STEPS));
    const allPairs = passes * reach.reduce((total, end, start) => total + end - start, 0);
    return { ms: (ms * allPairs) / pairs, tableMs, bytes: peakBytes(), bits, estimated: bits === undefined };
  }
  const [algorithm, crowd] = subject.split(' ') as [AlgorithmName, string?];
  const settings = resolveSettings({
    algorithm,
    budget: takesBudget(algorithm) ? 0.05 : undefined,
    crowd: crowd === undefined ? undefined : Number(crowd),
  });
  const [ladder, ms] = timed(() => solveTable(table, settings));
  return { ms, tableMs, bytes: peakBytes(), bits: measure(table, ladder).mutualInformation };
}

const [subject, file] = process.argv.slice(2);
const idleBytes = process.memoryUsage.rss();
const { buffer, byteOffset, length } = readFileSync(file);
const columns = new Float64Array(buffer, byteOffset, length / Float64Array.BYTES_PER_ELEMENT);
const count = columns.length / 2;
const firstObjects = (taken: number): Catalog => ({
  sizes: columns.subarray(0, taken),
  weights: columns.subarray(count, count + taken),
});
for (let round = 0; round < WARM_UP_RUNS; round++) run(subject, firstObjects(Math.min(count, WARM_UP_OBJECTS)), 10);
const sample = run(subject, firstObjects(count), PLAIN_LIMIT_MS);
console.log(JSON.stringify({ ...sample, bytes: sample.bytes - idleBytes }));
