import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { logLine } from '../../../support/logs.js';
import { CLEAN, OBJECTS, read, sizesOf } from './site.js';

const WITH_FOLDER = [['docs/', 0], ...OBJECTS];
const each = (write, objects = WITH_FOLDER) => `${objects.map(([name, size]) => write(name, size)).join('\n')}\n`;
const entries = (write) => WITH_FOLDER.map(([name, size]) => write(name, size));
const formEncoded = (name) => encodeURIComponent(name).replaceAll('%20', '+').replaceAll('%2F', '/');
const cells = (...values) => values.map((value) => `"${value}"`).join();
const TIME = '2026-03-03T09:15:00.000Z';
const AWS_LS = each((name, size) => `2026-03-03 09:15:00 ${String(size).padStart(10)} ${name}`);
const INVENTORY = each((name, size) => cells('my-bucket', formEncoded(name), size, TIME, 'STANDARD'));
const VERSIONS = [
  cells('my-bucket', 'gone.bin', 'v2', true, true, '', TIME, ''),
  cells('my-bucket', 'gone.bin', 'v1', false, false, 9, TIME, 'STANDARD'),
  cells('my-bucket', 'cold.bin', '', true, false, 9, TIME, 'DEEP_ARCHIVE'),
  each((name, size) => cells('my-bucket', formEncoded(name), 'v1', true, false, size, TIME, 'GLACIER_IR')),
].join('\n');
const CONTENTS = entries((Key, Size) => ({
  Key,
  ETag: '"x"',
  ChecksumAlgorithm: ['CRC32'],
  Size,
  Owner: { ID: 'me' },
}));

describe("a bucket's listing", () => {
  test.each(
    Object.entries({
      'aws s3 ls --recursive --summarize': `${AWS_LS}\nTotal Objects: 7\n   Total Size: 43143\n`,
      's3cmd ls': each((name, size) => `2026-03-03 09:15 ${String(size).padStart(12)}  s3://my-bucket/${name}`),
      'gsutil ls -l': `${each((name, size) => `${String(size).padStart(10)}  2026-03-03T09:15:00Z  gs://b/${name}`)}TOTAL: 7 objects`,
      'rclone lsl': each((name, size) => `${String(size).padStart(9)} 2026-03-03 09:15:00.000000000 ${name}`),
      'S3 Inventory': gzipSync(INVENTORY),
      'S3 Inventory with only sizes': each((name, size) => cells('my-bucket', formEncoded(name), size)),
      'S3 Inventory with versions': VERSIONS,
      "S3 Inventory under its manifest's schema": `Bucket, Key, VersionId, IsLatest, IsDeleteMarker, Size, LastModifiedDate, StorageClass\n${VERSIONS}`,
      'list-objects-v2': JSON.stringify(
        { Contents: [...CONTENTS, { Key: 'cold', Size: 1, StorageClass: 'GLACIER' }], Prefix: '' },
        undefined,
        4,
      ),
      'two pages of it': [{ Contents: CONTENTS.slice(0, 3), NextToken: 'x' }, { Contents: CONTENTS.slice(3) }]
        .map((page) => JSON.stringify(page))
        .join('\n'),
      'a fenced copy of it': `\`\`\`json\n${JSON.stringify(CONTENTS, undefined, 2)}\n\`\`\``,
      'a --query of it': JSON.stringify(WITH_FOLDER),
      'list-object-versions': JSON.stringify({
        Versions: [...CONTENTS, { Key: 'gone', Size: 1, IsLatest: false }],
        DeleteMarkers: [{ Key: 'gone', IsLatest: true }],
      }),
      'rclone lsjson': JSON.stringify([
        { Path: 'docs', Name: 'docs', Size: -1, IsDir: true },
        ...entries((Path, Size) => ({ Path, Name: 'x', Size, IsDir: false })),
      ]),
      'mc ls --json --versions': each((key, size) =>
        [2, 1]
          .map((versionOrdinal) =>
            JSON.stringify({
              status: 'success',
              type: 'file',
              size: size + 2 - versionOrdinal,
              key,
              url: 'http://store.example/b/',
              versionOrdinal,
            }),
          )
          .join('\n'),
      ),
      "Google's API": JSON.stringify({
        items: entries((name, size) => ({
          name,
          size: `${size}`,
          metageneration: '1',
          storageClass: 'ARCHIVE',
          metadata: { path: 'x' },
        })),
      }),
      'az storage blob list': JSON.stringify(
        entries((name, contentLength) => ({ name, properties: { contentLength } })),
      ),
    }),
  )('gives its objects as %s', async (_, content) => {
    const catalog = await read(content);
    expect([sizesOf(catalog), catalog.warnings]).toEqual([CLEAN, []]);
  });

  test('in JSON may be one line of megabytes, with weights', async () => {
    const rows = Array.from({ length: 30_000 }, (_, size) => ({
      url: `https://site.example/é€€€€€€€€€€%20${size}`,
      size,
      hits: 2,
    }));
    const catalog = await read(JSON.stringify(rows));
    expect(catalog.keys).toEqual(rows.map(({ size }) => `/é€€€€€€€€€€ ${size}`));
    expect(new Set(catalog.weights)).toEqual(new Set([2]));
  });

  test('in JSON may be a tree of names', async () => {
    const docs = { type: 'directory', name: 'docs', size: 4096, contents: [{ type: 'file', name: 'a.pdf', size: 7 }] };
    const tree = [
      { type: 'directory', name: 'site', contents: [docs] },
      { type: 'report', files: 1 },
    ];
    expect(sizesOf(await read(JSON.stringify(tree)))).toEqual({ '/docs/a.pdf': 7 });
  });

  test('warns when it is one page of several', async () => {
    expect((await read(JSON.stringify({ Contents: CONTENTS, IsTruncated: true }))).warnings).toEqual([
      expect.stringContaining('one page of several'),
    ]);
  });
});

test.each([
  [
    `${' '.repeat(27)}PRE docs/\n${AWS_LS}`,
    'line 1: this looks like the output of aws s3 ls, but it leaves out what is in "PRE docs/"',
  ],
  [
    '2026-03-03 09:15:00   10 Bytes a.txt\n2026-03-03 09:15:00    2.9 MiB b.zip',
    '"2.9 MiB" is rounded; run aws s3 ls --recursive, without --human-readable',
  ],
  [`${AWS_LS}An error occurred (ExpiredToken)`, 'line 8: this looks like the output of aws s3 ls, but "An error'],
  ['[2026-03-03 09:15:00 UTC] 1.2KiB STANDARD a.txt', 'run mc ls --recursive --json'],
  [cells('my-bucket', 'a.txt', TIME), "add Size to the report's fields"],
  [
    '{"sourceBucket":"a","fileSchema":"Bucket, Key, Size","files":[{"key":"data/1.csv.gz","size":9}]}',
    'the manifest of an S3 Inventory',
  ],
  ['{"Contents":[{"Key":"a","Size":1}],"CommonPrefixes":[{"Prefix":"docs/"}]}', 'list without a delimiter'],
  ['[{"path":"/a","size":1},{"path":"/b"}]', 'the entry "/b" has no size'],
  ['[{"path":"/a","size":1,"hits":3},{"path":"/b","size":2}]', 'entry 2: the weight is missing'],
  ['[{"path":"/a","size":"1.2 kB"}]', 'entry 1: the size "1.2 kB" is not a plain number'],
  ['[{"path":"/a","size":1},{"pa', 'the JSON is damaged or cut short'],
  ['[{"path":"/a","size":1},{"path":null,"size":2}]', 'entry 2 has a size but no key'],
  ['site.example,/a,100\nsite.example,/b,200', 'line 1: the size "/a" is not a number'],
  ['{"/a":1}', 'this JSON lists no objects'],
  ['{"status":"error","error":{"message":"Access Denied."}}', 'reported an error'],
  ['CONTENTS\t"x"\ta.txt\t2026-03-03\t5\tSTANDARD', 'add --output json'],
  ['.\n├── [  5]  a.txt', 'the output of tree'],
  ['hits\tpath\n3\t/a', 'names the size'],
  [logLine.combined({ path: '/a' }), 'this looks like an access log'],
  [logLine.cloudflare({ path: '/a' }), 'this looks like an access log'],
])('the file %j is refused: %s', async (content, cause) => {
  await expect(read(content)).rejects.toMatchObject({
    code: 'SIZEVEIL_BAD_INPUT',
    message: expect.stringContaining(cause),
  });
});

test.each([
  ['/,900\n/docs,500\n/docs/,500\n/docs/a,4096', ['/', '/docs', '/docs/', '/docs/a']],
  ['size\tpath\n900\t/\n500\t/docs\n7\t/docs/a', ['/', '/docs', '/docs/a']],
  ['2024 report.pdf,100\n2025 report.pdf,200', ['/2024 report.pdf', '/2025 report.pdf']],
  ['17\t100\n18\t200', ['/17', '/18']],
  ['[id].html,100\n{a}.html,200', ['/[id].html', '/{a}.html']],
  ['Bucket,Key,Size\nb,a b+c,5', ['/a b+c']],
  ['bucket,key,size\nb,libstdc++.rpm,5', ['/libstdc++.rpm']],
])('the catalog %j is not taken for a listing', async (content, keys) => {
  expect((await read(content)).keys).toEqual(keys);
});
