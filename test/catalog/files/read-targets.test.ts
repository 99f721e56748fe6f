import iconv from 'iconv-lite';
import { afterAll, expect, test } from 'vitest';
import { catalogOf } from '../../../src/catalog/files/read-catalog.js';
import { readTargets } from '../../../src/catalog/files/read-targets.js';
import { makeFolder } from '../../support/basics.js';

const folder = makeFolder();
afterAll(folder.remove);

const catalog = catalogOf(['/a', '/a,b', '/é x', '/d/index.html'].map((key) => ({ key, size: 1 })));
const read = (content) => readTargets(folder.write('targets.txt', content), catalog);

test.each(
  Object.entries({
    paths: '/é x\n/a,b\n/d/index.html\n',
    'URLs, repeats and comments': '# mine\nhttps://h.example/%C3%A9%20x\n\n  a,b \né x\nhttps://h.example/d/',
    'UTF-16 and CRLF': iconv.encode('/é x\r\n/a,b\r\n/d/\r\n', 'utf-16le', { addBOM: true }),
    'tabs, a code fence and accents as macOS writes them': '```\n/e\u0301 x\t1\n/a,b\t2\n/d/\t3\n```',
    semicolons: '/é x;1\n/a,b;2\n/d/;3',
    'a table with a header': 'URL,why\n/é x,private\n"/a,b",1\n,\n/d/,2',
  }),
)('a list of %s names the objects in its own order', async (_, content) => {
  expect(await read(content)).toEqual([2, 1, 3]);
});

test.each([
  ['/a\n\n/typo', 'line 3: the target "/typo" is not in the catalog'],
  ['file.txt\n/a', 'line 1: the target "file.txt" is not in the catalog'],
  ['views,url\n7,/a', 'line 1: the paths or URLs must be in the first column'],
  ['# nothing\n', 'the list names no targets'],
])('%j is refused', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('a row with an empty first cell does not name the front page', async () => {
  const file = folder.write('units.csv', 'url,views\n,a day\n/a,1');
  await expect(readTargets(file, { keys: ['/index.html', '/a'] })).rejects.toThrow('line 2: the target ",a day"');
});
