import { truncateSync } from 'node:fs';
import { makeFolder, noise, seededRandom } from '../test/support/basics.js';
import { prose } from '../test/support/site.js';

export interface Workload {
  readonly name: string;
  readonly paths: string[];
  readonly connections: number;
  readonly cookie?: string;
}

export interface Store {
  readonly root: string;
  readonly catalog: string;
  readonly workloads: Workload[];
  remove(): void;
}

/** Files of about 20 KB, which are ten times the cache that `COLD_CACHE` sets. */
export const COLD = 'cold';
const COLD_FILES = 4_000;
export const COLD_CACHE = '8MB';

/** Each object has a neighbour 5% larger in the catalog, so that it takes about as much padding as real ones do. */
export function makeStore(): Store {
  const random = seededRandom(1);
  const files: Record<string, Buffer> = {
    '300.jpg': noise(300),
    '1k.jpg': noise(1e3),
    '20k.jpg': noise(2e4),
    '1m.jpg': noise(1e6),
    '20k.js': prose(2e4),
  };
  const mixed = Array.from({ length: 200 }, (_, index) => `mixed/${index}.jpg`);
  for (const name of mixed) files[name] = noise(Math.floor(500 * 4_000 ** (random() ** 2)));

  const cold = Array.from({ length: COLD_FILES }, (_, index) => `cold/${index}.jpg`);
  for (const [index, name] of cold.entries()) files[name] = noise(18_000 + index);

  const folder = makeFolder(files);
  const rows = Object.entries(files).map(([name, { length }]) => {
    const cover = Math.floor(length * 1.05);
    truncateSync(folder.write(`${name}.cover`, ''), cover);
    return `/${name},${length}\n/${name}.cover,${cover}\n`;
  });
  return {
    root: folder.path,
    catalog: folder.write('catalog.csv', rows.join('')),
    remove: folder.remove,
    workloads: [
      { name: '1 KB', paths: ['/1k.jpg'], connections: 32 },
      { name: '20 KB', paths: ['/20k.jpg'], connections: 32 },
      { name: '1 MB', paths: ['/1m.jpg'], connections: 32 },
      { name: 'mixed', paths: mixed.map((name) => `/${name}`), connections: 16 },
      { name: COLD, paths: cold.map((name) => `/${name}`), connections: 32 },
      { name: '20 KB text', paths: ['/20k.js'], connections: 32 },
    ],
  };
}
