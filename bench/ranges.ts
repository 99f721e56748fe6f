import { pop } from '../src/solvers.js';
import { CHUNK_STRETCH, crowdOfPart } from '../src/padder/deciding/ranges.js';

type AskedRange = Parameters<typeof crowdOfPart>[2];
import { paddedSize } from '../src/scheme/ladder.js';
import { seededRandom } from '../test/support/basics.js';
import { entropyOf } from '../test/support/observing/tap.js';
import { printTable } from './figures.js';

/** The padded size of the range from `start` to the object's end. */
type Rule = (size: number, padded: number, start: number, form: AskedRange['form']) => number;

const OBJECTS = 2_000;
const PART_BYTES = 8 * 2 ** 20;

/** None of these patterns is a closed range, which alone is padded as an object of its own. */
const unused = (size: number) => ({ padded: size, smallest: size });

const RULES: Record<string, Rule> = {
  'The last byte takes all padding': (_, padded, start) => padded - start,
  sizeveil: (total, padded, start, form) =>
    crowdOfPart({ start, length: total - start, total }, { padded, smallest: 0 }, { form }, CHUNK_STRETCH, unused)!
      .padded,
};

/** What an observer sees of each way to fetch an object, beside its padded size. */
const PATTERNS: Record<string, (rule: Rule, size: number, padded: number) => number> = {
  'Parts of 8 MiB': (rule, size, padded) =>
    rule(size, padded, Math.floor((size - 1) / PART_BYTES) * PART_BYTES, 'open'),
  'The last 64 KiB, as a suffix': (rule, size, padded) => rule(size, padded, size - 65_536, 'suffix'),
  'The last 64 KiB, by offset': (rule, size, padded) => rule(size, padded, size - 65_536, 'open'),
  // Padding is spread through a response, so a download that broke after some bytes on the wire shows no more than those.
  'Resumed after 40% of the wire': (rule, size, padded) => rule(size, padded, Math.floor(0.4 * size), 'open'),
  'A seek to 70%, on a 32 KiB boundary': (rule, size, padded) =>
    rule(size, padded, Math.floor((0.7 * size) / 32_768) * 32_768, 'open'),
};

export function runRangeBench(): void {
  const random = seededRandom(1);
  const sizes = Array.from({ length: OBJECTS }, () => Math.floor(2e7 * 10 ** random()));
  const ladder = pop({ sizes });
  const bits = (observe: (size: number, padded: number) => unknown): string =>
    entropyOf(sizes.map((size) => observe(size, paddedSize(ladder, size)))).toFixed(2);
  const rows = Object.entries(PATTERNS).map(([name, pattern]) => [
    name,
    ...Object.values(RULES).map((rule) => bits((size, padded) => [padded, pattern(rule, size, padded)])),
  ]);
  const title = `Bits leaked by ranges: ${bits((size) => size)} unpadded, ${bits((_, padded) => padded)} for whole objects`;
  printTable(title, ['Requests', ...Object.keys(RULES)], rows);
}
