import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { readCatalog } from '../../../src/catalog/files/read-catalog.js';
import { catalogCsv } from '../../../src/catalog/files/write-catalog.js';
import { makeFolder } from '../../support/basics.js';

const folder = makeFolder();
afterAll(folder.remove);

const csvOf = (catalog) => [...catalogCsv(catalog)].join('');
const read = (text) => readCatalog(folder.write('catalog.csv', text));

test('a written catalog reads back the same, with whichever sizes are known', async () => {
  const size = fc.oneof(fc.maxSafeNat(), fc.nat(2000), fc.constant(NaN));
  const key = fc.string({ unit: fc.constantFrom(...'a/.%20?=#,"é \t\n'), maxLength: 8 }).map((name) => `/${name}`);
  const row = fc.tuple(key, size, size, fc.double({ min: 1e-9, max: 1e22, noNaN: true }));
  const rows = fc.uniqueArray(
    row.filter(([, plain, gzip]) => plain >= 0 || gzip >= 0),
    { minLength: 1, selector: ([name]) => name },
  );
  const property = fc.asyncProperty(rows, async (given) => {
    const [sizes, gzipSizes, weights] = [1, 2, 3].map((column) => Float64Array.from(given, (cells) => cells[column]));
    const keys = given.map(([name]) => name);
    const text = csvOf({ keys, sizes, gzipSizes, weights });
    const catalog = await read(text);
    expect([catalog.keys, catalog.known, catalog.weights]).toEqual([keys, { sizes, gzipSizes }, weights]);
    expect(csvOf(catalog)).toBe(text);
  });
  await fc.assert(property, { seed: 5, numRuns: 200 });
});

test('a size that is not known is planned at the other, and an object needs one', async () => {
  const catalog = await read('key,size,gzip_size\n/a,100,40\n/b,200,\n/c,,70');
  expect([[...catalog.sizes], [...catalog.gzipSizes]]).toEqual([
    [100, 200, 70],
    [40, 200, 70],
  ]);
  await expect(read('key,size,weight,gzip_size\n/a,1,1,1\n/b,,1,')).rejects.toThrow('line 3: the size is missing');
  await expect(read('key,size,gzip_size\n/a,9,1\n/a,9,2')).rejects.toThrow('has gzip size 2 here but 1 on line 2');
  await expect(read('key,gzip_size\n/a,9')).rejects.toThrow('names the size');
});
