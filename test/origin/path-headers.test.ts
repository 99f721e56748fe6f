import { expect, it, onTestFinished } from 'vitest';
import { ORIGIN_OPTIONS } from '../../src/config/groups/origin.js';
import { makeFolder } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const YEAR = 'public, max-age=31536000, immutable';
const POLICY = `script-src ${'https://cdn.example '.repeat(50).trim()}`;
const RULES = [
  '/** Cache-Control: max-age=60',
  '/**/*.html Cache-Control: no-cache',
  `/**/*.html Content-Security-Policy: ${POLICY}`,
  `/assets/** Cache-Control: ${YEAR}`,
].flatMap((rule) => ['--path-header', rule]);

async function headsOf(args, paths) {
  const { url } = await untilTestEnds(startServe([...args, ...RULES]));
  const answers = await Promise.all(paths.map((path) => rawGet(url + path, { headers: GZIP })));
  expect(new Set(answers.map(({ headLength }) => headLength)).size).toBe(1);
  return answers.map(({ headers }) => [
    headers['cache-control'].replace(/(?:, )?no-transform/, ''),
    headers['content-security-policy'],
  ]);
}

it("gives a folder's objects their own headers, in heads of one length", async () => {
  const folder = makeFolder({ 'index.html': 'page', 'assets/a b.js': 'code', 'robots.txt': 'all' });
  onTestFinished(folder.remove);
  const paths = ['/', '/assets/a%20b.js?v=1', '/robots.txt', '/assets/gone.js'];
  expect(
    await headsOf(['--origin', folder.path, '--fallback', 'index.html', '--cache-control', 'no-store'], paths),
  ).toEqual([
    ['no-cache', POLICY],
    [YEAR, undefined],
    ['max-age=60', undefined],
    ['no-cache', POLICY],
  ]);
});

it("gives no lifetime to an app's errors or to its private answers", async () => {
  const { url } = await untilTestEnds(
    startOrigin(({ url }, response) =>
      response
        .writeHead(url.includes('gone') ? 404 : 200, url.includes('me') ? { 'cache-control': 'private' } : {})
        .end('text'),
    ),
  );
  expect(await headsOf(['--origin', url], ['/assets/a.js', '/assets/gone.js', '/me.html'])).toEqual([
    [YEAR, undefined],
    ['', undefined],
    ['private', POLICY],
  ]);
});

it.each([
  ['Cache-Control: no-cache', /expected '\/pattern Name: value'/],
  ['/a no-colon', /expected 'Name: value'/],
  ['/a ETag: "1"', /ETag is set for each response/],
])('refuses the rule %s', (rule, message) => {
  expect(ORIGIN_OPTIONS.pathHeader.schema.safeParse(rule).error.issues[0].message).toMatch(message);
});
