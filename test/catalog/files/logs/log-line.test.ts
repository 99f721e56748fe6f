import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encodePath } from '../../../../src/catalog/key.js';
import { logLineParser } from '../../../../src/catalog/files/logs/log-line.js';
import { CLOUDFRONT_HEAD, logLine, SIZELESS } from '../../../support/logs.js';

function parse(line, head = CLOUDFRONT_HEAD) {
  const parser = logLineParser();
  head.forEach(parser);
  return parser(line);
}

/** What a line tells beyond its request. */
const SITE = { host: 'site.example' };
const logFacts = {
  s3: { host: 'bucket', compressed: false },
  ...Object.fromEntries(['loadBalancer', 'cloudflare', 'cloudFrontJson', 'traefik'].map((format) => [format, SITE])),
};

const name = fc.string({
  unit: fc.oneof(fc.constantFrom(...'%25"\\ ?/+\t'), fc.string({ unit: 'binary', maxLength: 1 })),
});
const path = name.map((text) => `/f${text}`);

describe.each(Object.keys(logLine))('a %s line', (format) => {
  const write = logLine[format];

  test('gives back any path and size', () => {
    const property = fc.property(path, fc.nat(), (given, size) => {
      expect(parse(write({ path: encodePath(given), size }))).toEqual({
        ...logFacts[format],
        path: given,
        query: '',
        size: SIZELESS.includes(format) ? undefined : size,
      });
    });
    fc.assert(property, { seed: 2, numRuns: 500 });
  });

  test.each([{ method: 'HEAD' }, { method: 'PUT' }, { status: 304 }, { status: 404 }])(
    'with %j is no request',
    (rest) => {
      expect(parse(write({ path: '/a', ...rest }))).toBe('other');
    },
  );

  test("for a range counts, and its length is not taken for the object's", () => {
    const size = format === 's3' ? 100 : undefined;
    expect(parse(write({ path: '/a', status: 206 }))).toEqual({ ...logFacts[format], path: '/a', query: '', size });
  });

  test('that is damaged anywhere gives a sound request or none', () => {
    const line = write({ path: '/a%20b', query: 'x=1' });
    const property = fc.property(fc.nat(line.length), fc.nat(20), name, (at, cut, insert) => {
      const parsed = parse(line.slice(0, at) + insert + line.slice(at + cut));
      if (typeof parsed === 'string') return parsed === 'other' || parsed === 'unreadable';
      return parsed.path.startsWith('/') && (parsed.size === undefined || Number.isSafeInteger(parsed.size));
    });
    fc.assert(property, { seed: 3, numRuns: 3000 });
  });
});

test('noise is never a request', () => {
  const property = fc.property(
    fc.string({ unit: 'binary', size: 'medium' }),
    (line) => typeof parse(line) === 'string',
  );
  fc.assert(property, { seed: 4, numRuns: 1000 });
});

test.each([
  [String.raw`"GET /caf\xC3\xA9\x22.txt?a=b?c HTTP/2.0" 200 5`, { path: '/café".txt', query: 'a=b?c', size: 5 }],
  [String.raw`"GET /a\"b\\c HTTP/1.0" 200 - "-" "x"`, { path: '/a"b\\c', query: '', size: 0 }],
  ['"GET http://host.example//x HTTP/1.1" 200 5 "-" "x" 0.003', { path: '//x', query: '', size: 5 }],
  [String.raw`"\x16\x03\x01" 400 150 "-" "-"`, 'other'],
  ['"GET /a HTTP/1.1" 404 9 "-" "x [03/Mar/2026:10:15:00 +0100] "GET /b HTTP/1.1" 200 5 "', 'other'],
  ['"GET /a HTTP/1.1" 200', 'unreadable'],
])('the combined line that ends in %s', (end, expected) => {
  expect(parse(`site.example:443 ::1 - a user [03/Mar/2026:10:15:00 +0100] ${end}`, [])).toEqual(
    typeof expected === 'string' ? expected : { ...expected, ...SITE },
  );
});

test('CloudFront columns are found by name, and a short line is unreadable', () => {
  const head = ['#Fields: cs-uri-query sc-status cs-uri-stem sc-bytes'];
  expect(parse('w=1\t200\t/a\t500', head)).toEqual({ path: '/a', query: 'w=1', size: undefined });
  expect(parse('w=1\t200\t/a', head)).toBe('unreadable');
});

test('S3 operations on other things than objects are no requests', () => {
  const line = logLine.s3({ path: '/a' });
  expect(parse(line.replace('GET.OBJECT', 'GET.OBJECT_TAGGING'))).toBe('other');
  expect(parse(line.replace(/REST.*/, 'S3.EXPIRE.OBJECT a "-" - - - 100 - - "-" "-"'))).toBe('other');
  expect(parse(line.replace('REST', 'WEBSITE'))).toMatchObject({ path: '/a' });
});

test.each([
  ['{"level":"info","ts":1.5,"msg":"serving initial configuration"}', 'other'],
  ['{"log":"2026/03/03 [notice] 1#1: start worker\\n","stream":"stderr"}', 'other'],
  ['{"uri":"/a","bytes_sent":900}', 'unreadable'],
  ['{"request":"GET /a HTTP/1.1","status":"200"', 'unreadable'],
  ['{"uri":"/a","args":"w=1","status":200,"bytes_sent":900}', { path: '/a', query: 'w=1' }],
  ['{"request_uri":"/d/","uri":"/d/index.html","status":200}', { path: '/d/', query: '' }],
  [String.raw`{"request":"GET /a\x22b HTTP/1.1","status":200},`, { path: '/a"b', query: '' }],
  [
    '2026-03-03T09:15:00Z stdout F {"path":"/a","status":200,"gzip_ratio":"3.1"}',
    { path: '/a', query: '', compressed: true },
  ],
  [
    '{"httpRequest":{"requestMethod":"GET","requestUrl":"https://Site.example:8443/a","status":200,"responseSize":"9"}}',
    { path: '/a', query: '', ...SITE },
  ],
  [
    '2026-03-03T09:15:00.1Z classic 192.0.2.1:1 10.0.0.1:80 0.1 0.1 0.1 200 200 0 29 "GET http://site.example:80/a HTTP/1.1" "x" - -',
    { path: '/a', query: '', ...SITE },
  ],
  ['custom format "/x?{"path":"/a","status":200}"', 'unreadable'],
])('the line %s', (line, expected) => {
  expect(parse(line, [])).toEqual(expected);
});

test('a line that Docker has cut into pieces is one request', () => {
  const line = `${logLine.combined({ path: '/a', query: 'q'.repeat(20_000) })}\n`;
  const [first, last] = [line.slice(0, 16_384), line.slice(16_384)].map((log) =>
    JSON.stringify({ log, stream: 'stdout' }),
  );
  expect(parse(last, [first])).toEqual({ path: '/a', query: 'q'.repeat(20_000), size: 100 });
});
