import { afterAll, expect, test } from 'vitest';
import { readSequences } from '../../../src/catalog/files/read-sequences.js';
import { makeFolder } from '../../support/basics.js';

const folder = makeFolder();
afterAll(folder.remove);

const read = (content) => readSequences(folder.write('sequences.txt', content), { keys: ['/a', '/é x'] });

test.each(
  Object.entries({
    'a decimal comma': '1,125 /a /é%20x\n0,5 /a',
    'a point before three digits': '1.125 /a /é%20x\n0.500 /a',
    "a spreadsheet's quotes": '"1.125"\t"/a"\t"/é x"\n"0.5"\t"/a"',
    'comments and a code fence': '```\n1.125 /a /é%20x # an install\n.5 /a #\n```',
    'accents as macOS writes them': '1.125 /a /e\u0301%20x\n0.5 /a',
  }),
)('sequences may have %s', async (_, content) => {
  expect(await read(content)).toEqual([
    { weight: 1.125, keys: ['/a', '/é x'] },
    { weight: 0.5, keys: ['/a'] },
  ]);
});

test.each([
  ['1,200 /a', 'line 1: the weight "1,200" may have thousands or decimals'],
  ['1 /a\n#N/A /a', 'line 2: "#N/A" is not in the catalog, and is not a weight'],
  ['#DIV/0! /a', 'is not a weight'],
  ['weight keys\n1 /a', 'start a heading with #'],
  ['1;/a;/a', 'not commas or semicolons'],
])('%j is refused', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
