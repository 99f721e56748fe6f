import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { afterAll, describe, expect, test } from 'vitest';
import { catalogOf, readCatalog } from '../../../src/catalog/files/read-catalog.js';
import { makeFolder } from '../../support/basics.js';

const folder = makeFolder();
afterAll(folder.remove);

const rowsOf = ({ keys, sizes, weights }) => keys.map((key, index) => [key, sizes[index], weights[index]]);
const read = (content) => readCatalog(folder.write('catalog.csv', content));
const lines = (...rows) => `${rows.join('\n')}\n`;

const BODY = lines('/café €.png,1234,2.5', '/b.pdf,1234567,1200', '/c.js,80,0');
const CLEAN = `key,size,weight\n${BODY}`;
const ROWS = [
  ['/café €.png', 1234, 2.5],
  ['/b.pdf', 1234567, 1200],
  ['/c.js', 80, 0],
];

describe('a catalog as people save it', () => {
  test.each(
    Object.entries({
      clean: CLEAN,
      'no header': BODY,
      'no last line end': CLEAN.trim(),
      'a byte-order mark': `\ufeff${BODY}`,
      'UTF-16LE': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
      'UTF-16BE': iconv.encode(CLEAN, 'utf-16be', { addBOM: true }),
      'UTF-16 with no mark': iconv.encode(CLEAN, 'utf-16le'),
      'UTF-32': iconv.encode(CLEAN, 'utf-32le', { addBOM: true }),
      'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
      gzip: gzipSync(CLEAN),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      tabs: CLEAN.replaceAll(',', '\t'),
      'tabs and an empty first column': CLEAN.replaceAll(',', '\t').replace(/^(?=.)/gm, '\t'),
      bars: CLEAN.replaceAll(',', '|'),
      'spaces around values': CLEAN.replaceAll(',', ' , '),
      'spaces around quoted values': CLEAN.replace(/[^,\n]+/g, ' "$&" '),
      'a separator line': `sep=;\n${CLEAN.replaceAll(',', ';')}`,
      'decimal commas': lines('/café €.png;1234;2,5', '/b.pdf;1234567;1200', '/c.js;80;0'),
      'points for thousands': lines('/café €.png;1.234;2,5', '/b.pdf;1.234.567;1.200', '/c.js;80;0'),
      'spaces for thousands': lines('/café €.png;1\u00a0234;2,5', '/b.pdf;1 234 567;1\u202f200', '/c.js;80;0'),
      'quoted thousands': lines('/café €.png,"1,234",2.5', '/b.pdf,"1,234,567","1,200"', '/c.js,80,0'),
      'exponents and units': lines('/café €.png,1234.0,25e-1', '/b.pdf,1.234567E+06,1200', '/c.js,80 bytes,0'),
      'a title': `Downloads, by file\nExported,2026\n\n${CLEAN}`,
      'a title and no header': `The "big" files; March\n${BODY}`,
      'a code fence': `\`\`\`csv\n${BODY}\`\`\``,
      comments: `# rows, 3\n${BODY}# the end, really\n`,
      'empty rows and columns': CLEAN.replaceAll('\n', ',,\n\n,,,\n'),
      'a row of totals': `${CLEAN}Total,1235881,1202.5\n`,
      'unknown names in the usual order': `Datei,Größe,Abrufe\n${BODY}`,
      'other names, order and columns': lines(
        'Download count,Name,File Size (bytes),Gzip size in bytes,URL,Note',
        '2.5,x,1234,9,/café €.png,"two\nlines"',
        '1200,y,1234567,9,/b.pdf,',
        '0,z,80,9,/c.js,ok',
      ),
      'URLs and relative paths': lines(
        'https://a.example/caf%C3%A9%20%E2%82%AC.png#top,1234,2.5',
        'b.pdf,1234567,1200',
        './c.js,80,0',
      ),
      'a key repeated on two hosts': `${CLEAN.replace('1200', '1000')}\ufeffkey,size,weight\nhttp://b.example/b.pdf,1234567,200`,
    }),
  )('gives the same objects with %s', async (_, content) => {
    const catalog = await read(content);
    expect(rowsOf(catalog)).toEqual(ROWS);
    expect(catalog.weighted).toBe(true);
  });

  test.each([
    '/a,10\n/b,20\n/a,10',
    'path,bytes,hits\n/a,10,\n/b,20,',
    'path,bytes,hits\n/a,10,0\n/b,20,0',
    '10\t./a\n20\t./b',
    'path,modified,size\n/a,1700000000,10\n/b,1700000001,20',
  ])('makes objects equally popular where there are no weights: %j', async (content) => {
    const catalog = await read(content);
    expect(rowsOf(catalog)).toEqual([
      ['/a', 10, 1],
      ['/b', 20, 1],
    ]);
    expect(catalog.weighted).toBe(false);
  });

  test('keeps queries, and names that look like comments, totals or headers', async () => {
    const { keys } = await read('size.txt,1\n/i?w=1,2\n/i?w=2,3\n#notes,4\n"/a,""b",5\n/100%.txt,6\ntotal,7');
    expect(keys).toEqual(['/size.txt', '/i?w=1', '/i?w=2', '/#notes', '/a,"b', '/100%.txt', '/total']);
  });

  test('settles an early "1,500" by a cell far below it, past many chunks of CRLF', async () => {
    const filler = Array.from({ length: 20_000 }, (_, index) => `/é${index};${index};1\r\n`).join('');
    const catalog = await read(`/a;1;1,500\r\n${filler}/z;2;0,25\r\n`);
    expect(catalog.keys).toHaveLength(20_002);
    expect(catalog.keys.filter((key) => key.startsWith('/é'))).toHaveLength(20_000);
    expect(catalog.weights[0]).toBe(1.5);
    await expect(read(`/a;1;1\r\n${filler}/z;x;1\r\n`)).rejects.toThrow('line 20002:');
  });

  test('reads a size of "1.234" as thousands where commas do not part the columns', async () => {
    expect([...(await read('/a;1.234\n/b;12.000')).sizes]).toEqual([1234, 12000]);
  });

  test('reads back any keys and numbers, with any separator', async () => {
    const row = fc.tuple(fc.stringMatching(/^\/[a-zé,;|"' #?]{0,8}[a-z]$/), fc.maxSafeNat(), fc.integer({ min: 1 }));
    const rows = fc.uniqueArray(row, { minLength: 1, selector: ([key]) => key });
    const property = fc.asyncProperty(rows, fc.constantFrom(',', ';', '\t', '|'), async (given, separator) => {
      const text = given.map(([key, ...numbers]) => [`"${key.replaceAll('"', '""')}"`, ...numbers].join(separator));
      expect(rowsOf(await read(text.join('\n')))).toEqual(given);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe('a wrong or ambiguous catalog', () => {
  test.each([
    ['/a,1\n\n/b,big', 'line 3: the size "big" is not a number'],
    ['/a,big\n/b,1', 'line 1: the size "big" is not a number'],
    ['a.txt\nb.txt,1', 'line 1: "a.txt" needs a key and a size'],
    ['/a,-5', 'line 1: the size "-5" is negative'],
    ['/a,0x10', 'the size "0x10" is not a number'],
    ['/a,1.234', 'line 1: the size 1.234 is not a whole number of bytes'],
    ['/a,1e20', 'line 1: the size 100000000000000000000 is too large'],
    ['/a,12 KB', 'the size "12 KB" is rounded'],
    ['path,Size (KB)\n/a,12', 'line 1: the column "Size (KB)" is not in bytes'],
    ['/a,1,NaN', 'line 1: the weight "NaN" is not a number'],
    ['/a,1,1e308\n/b,1,1e308', 'line 2: the weight 1e+308 is too large'],
    ['/a,1,2\n/b,1,', 'line 2: the weight is missing'],
    ['key,size,weight\n/a,1,\n/b,1,2', 'line 2: the weight is missing'],
    ['key,size\n,1', 'line 2: the key is missing'],
    ['/a;1;1,500\n/b;2;3', 'line 1: the weight "1,500" may have thousands or decimals; write 1500 or 1.5000'],
    ['/a;1;1,5\n/b;2;2.5', 'line 2: the weight "2.5" and "1,5" on line 1 use different decimal marks'],
    ['key,size\n/a,1,234', 'line 2: "/a, 1, 234" has 3 columns, but line 1 has 2'],
    ['/a,1,234,5', 'line 1: "/a, 1, 234, 5" is not key, size, weight'],
    ['5,100,/a', 'line 1: "5, 100, /a" is not key, size, weight'],
    ['path,hits\n/a,1', 'line 1: none of "path, hits" names the size'],
    ['path,size,hits,views\n/a,1,2,3', 'line 1: both "hits" and "views" could be the weight'],
    ['http://x/a,1\n/b,2\nhttp://y/a,3', 'line 3: "/a" has size 3 here but 1 on line 1'],
    ['key,size,note\n/a,1,"x\ny"\n/b,z', 'line 4: the size "z"'],
    ['/a,1\n"/b,2\n/c,3', 'line 2: a quote is never closed'],
    ['/a,1\n"/b,2\n/c",3', 'line 2: the key "/b,2\\u000a/c" runs over several lines'],
    ['/a,\u001b[2J', 'the size "\\u001b[2J" is not a number'],
    ['/a 100\n/b 200', 'line 1: "/a 100" needs a key and a size'],
    ['hello', 'line 1: expected key, size and an optional weight, but found "hello"'],
    ['key,size\n', 'there is a header but no objects'],
    ['\n\n', 'the file is empty'],
    ['PK\u0003\u0004 a workbook', 'this is a workbook or a zip archive'],
  ])('%j says: %s', async (content, message) => {
    await expect(read(content)).rejects.toMatchObject({
      code: 'SIZEVEIL_BAD_INPUT',
      message: expect.stringContaining(message),
    });
  });

  test('refuses an endless row and a cut gzip file', async () => {
    await expect(read(`/a,1\n/${'b'.repeat(3 << 20)},2`)).rejects.toThrow('line 2: the row is longer than 65536 bytes');
    await expect(read(gzipSync(CLEAN).subarray(0, -12))).rejects.toThrow('the gzip file is cut short');
  });

  test('names a file that cannot be opened', async () => {
    await expect(readCatalog(`${folder.path}/none.csv`)).rejects.toThrow('none.csv: there is no such file');
    await expect(readCatalog(folder.path)).rejects.toThrow('this is a folder');
  });
});

describe('rows from a program', () => {
  test('are merged under one key for all spellings', () => {
    const catalog = catalogOf([
      { key: 'https://x.example/a%20b', size: 5, weight: 2 },
      { key: 'a b', size: 5 },
    ]);
    expect(rowsOf(catalog)).toEqual([['/a b', 5, 3]]);
  });

  test.each([
    [{ key: '/b', size: '7' }, 'row 2: the size 7 is not a whole number'],
    [{ key: '/b', size: 1, weight: -1 }, 'row 2: the weight -1 is not'],
    [{ key: '/\ud800', size: 1 }, 'is not valid Unicode'],
    [{ size: 1 }, 'row 2: the key is missing'],
    [{ key: 'a', size: 2 }, 'row 2: "/a" has size 2 here but 1 on row 1'],
  ])('are refused with %j', (row, message) => {
    expect(() => catalogOf([{ key: '/a', size: 1 }, row])).toThrow(message);
  });
});
