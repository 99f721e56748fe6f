import { mkdirSync } from 'node:fs';
import { afterAll } from 'vitest';
import { readCatalog } from '../../../../src/catalog/files/read-catalog.js';
import { makeFolder, noise } from '../../../support/basics.js';

export const OBJECTS = [
  ['a b+c.bin', 1001],
  ['100%25.bin', 1050],
  ['2024 report.pdf', 5],
  ['docs/café, "1".pdf', 20_003],
  ['docs/deep/LICENSE', 21_007],
  ['.well-known/key.bin', 77],
];
export const CLEAN = Object.fromEntries(OBJECTS.map(([name, size]) => [`/${name}`, size]));

export const folder = makeFolder(Object.fromEntries(OBJECTS.map(([name, size]) => [`site/${name}`, noise(size)])));
folder.write('site/.git/HEAD', 'ref');
mkdirSync(`${folder.path}/site/empty`);
afterAll(folder.remove);

export const read = (content) => readCatalog(folder.write('listing', content));
export const sizesOf = ({ keys, sizes }) => Object.fromEntries(keys.map((key, index) => [key, sizes[index]]));
