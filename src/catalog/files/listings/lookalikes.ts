import { logLineParser } from '../logs/log-line.js';
import { LIST_FILES } from './listing.js';

/** Files that people bring and that no reader should guess at. Each pattern is tried on the start of the file. */
const LOOKALIKES: readonly [RegExp, string][] = [
  [
    /^\s*\{[^[]*"(?:fileSchema|destinationBucket)"\s*:/,
    'the manifest of an S3 Inventory; join the CSV files that it names, as in cat data/*.csv.gz > inventory.csv.gz',
  ],
  [
    /^\s*\[\d{4}-\d\d-\d\d [\d:]{8} [\w+-]+\] +[\d.]+ ?(?:[KMGT]i)?B /,
    'the output of mc ls, whose sizes are rounded; run mc ls --recursive --json',
  ],
  [
    /^(?:CONTENTS|VERSIONS)\t|^\| +ListObject\w+ +\|$/m,
    'the output of aws s3api as text or a table; add --output json',
  ],
  [
    /^\s*<(?:\?xml|!doctype|html|ListBucketResult|urlset)\b/i,
    'XML or HTML; give plan the address of the site or the bucket itself',
  ],
  [/^(?:[├└]── |[|`]-- )/m, `the output of tree; ${LIST_FILES}`],
  [/^ +Directory(?: of|:) [A-Z]:\\/m, 'the output of dir; give plan the folder itself'],
];

/** What the file seems to be and what to do, where it is neither a catalog nor a listing that can be read. */
export function lookalikeOf(lines: readonly string[]): string | undefined {
  const start = lines.join('\n');
  const known = LOOKALIKES.find(([pattern]) => pattern.test(start))?.[1];
  if (known) return known;
  const isLog = lines.map(logLineParser()).some((line) => typeof line === 'object');
  return isLog ? 'an access log; give it to plan --logs, whose --save-catalog writes a catalog' : undefined;
}
