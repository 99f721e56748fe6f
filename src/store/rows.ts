import { constants, gunzipSync, gzipSync } from 'node:zlib';

/** Keeps each JSON text far below the longest string that V8 allows, however large the catalog. */
const ROWS_PER_LINE = 10_000;

/** Gzipped lines of JSON: a heading, then arrays of rows, with one row for each item. */
export function encodeRows<Item, Row>(heading: unknown, items: Iterable<Item>, rowOf: (item: Item) => Row): Buffer {
  const members: Buffer[] = [];
  const addLine = (value: unknown): void => {
    members.push(gzipSync(`${JSON.stringify(value)}\n`, { level: constants.Z_BEST_SPEED }));
  };
  addLine(heading);
  const line: Row[] = [];
  for (const item of items) if (line.push(rowOf(item)) === ROWS_PER_LINE) addLine(line.splice(0));
  addLine(line);
  return Buffer.concat(members);
}

export function decodeRows<Heading, Row>(body: Buffer): { heading: Heading; rows: Iterable<Row> } {
  const text = gunzipSync(body);
  let start = 0;
  const nextLine = (): unknown => JSON.parse(text.toString('utf8', start, (start = text.indexOf('\n', start) + 1)));
  function* rows(): Iterable<Row> {
    while (start < text.length) yield* nextLine() as Row[];
  }
  return { heading: nextLine() as Heading, rows: rows() };
}
