import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { seededRandom } from '../src/scheme/random.js';
import { CrowdTable } from '../src/video/crowd-table.js';
import { groupTitles } from '../src/video/grouping.js';
import { randomTitles } from '../test/video/titles.js';
import { printTable } from './figures.js';

const [TITLES, SEGMENTS] = [1_000, 1_000];
const LOOKUPS = 200_000;

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

function bytesInUse(): number {
  // Buffers are freed one collection late.
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export function runVideoBench(): void {
  const titles = randomTitles(TITLES, SEGMENTS, seededRandom(1));
  const rows = [4, 8].map((crowd) => {
    let start = performance.now();
    const cpuAtStart = process.cpuUsage();
    const { table, extraBytes } = groupTitles(titles, crowd);
    const seconds = (performance.now() - start) / 1000;
    const { user, system } = process.cpuUsage(cpuAtStart);

    // A replica gets the table as bytes from the store.
    const before = bytesInUse();
    const copy = CrowdTable.decode(Buffer.from(table.encode()));
    const megabytes = (bytesInUse() - before) / 1e6;
    if (!copy.equals(table)) throw new Error('The copy differs');

    start = performance.now();
    for (let done = 0; done < LOOKUPS; done++) {
      const { key, size } = titles[done % TITLES].tracks[0].segments[(done * 7) % SEGMENTS];
      if (copy.paddedSize(key, size) === undefined) throw new Error(`${key} is not in the table`);
    }
    const micros = ((performance.now() - start) * 1000) / LOOKUPS;
    return [crowd, seconds, (user + system) / 1e6, extraBytes * 100, megabytes, micros].map((figure) =>
      String(Number(figure.toFixed(1))),
    );
  });
  printTable(
    '1,000 generated titles of 1,000 segments',
    ['Crowd', 'Grouping, s', 'Of the processor, s', 'Extra bytes, %', 'Table in a replica, MB', 'Look-up, µs'],
    rows,
  );
}
