import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, it, onTestFinished } from 'vitest';
import { matchesParts } from '../../src/pages/wildcard.js';
import { seededRandom } from '../support/basics.js';

/** The readers need under half of this for any input. A parser's tree of nested CSS needed 920 MB. */
const HEAP_MB = 192;

const TOKENS = {
  page: `< > </ /> <!-- --> <![CDATA[ ]]> " ' = & &amp; &#x <svg> </svg> <title/> <title> <script> </script> <style> </style>
    <a href= <img src= <img srcset= <picture> <video> <source src= <base href= <link rel=stylesheet href= <meta charset=utf-16>
    <meta http-equiv=refresh content= url( fetch( .m3u8 <template> <p style= ../ // ? # % , 2x a \\ \0 \xff é`,
  stylesheet: `( ) { } ; " ' \\ /* */ url( URL( @import image-set( [src$= [ ] a.png ../ // \\110000 \\d800 , : a \0`,
  sitemap: `< > </ /> <urlset> <url> </url> <loc> </loc> <image:loc> <sitemapindex> <item> <link> </link> <link href= "
    <![CDATA[ ]]> <!-- <? &amp; &#0; &#xfffffff; & http://a/ a`,
  robots: `User-agent:* User-agent: sizeveil Disallow: Allow: Crawl-delay: Sitemap: / * *a $ % %5B # : a ? é`,
};

const READER = `
  const { workerData: { kind, dist }, parentPort } = require('node:worker_threads');
  Promise.all(['outline', 'sitemap', 'robots'].map((name) => import(dist + name + '.js'))).then(([page, map, rules]) => {
    const outline = (type) => (text) => {
      const { loads, links } = page.outlineOf(Buffer.from(text), { 'content-type': type }, new URL('http://a/'), '/b/c');
      return [...loads, ...links].every((path) => /^\\/[ -~]{0,8000}$/.test(path));
    };
    const read = {
      page: outline('text/html'),
      stylesheet: outline('text/css'),
      sitemap: (text) => map.readSitemap(text).pages.every((address) => address !== ''),
      robots: (text) => typeof rules.readRobots(text, 'sizeveil').allows('/' + 'a'.repeat(4000)) === 'boolean',
    }[kind];
    parentPort.on('message', (texts) => parentPort.postMessage(texts.flatMap((text, index) => (read(text) ? [] : index))));
  });`;

/** The indexes of the texts that were misread. It rejects where the reader throws or runs out of memory. */
async function misread(kind, texts) {
  const workerData = { kind, dist: new URL('../../dist/pages/', import.meta.url).href };
  const worker = new Worker(READER, { eval: true, workerData, resourceLimits: { maxOldGenerationSizeMb: HEAP_MB } });
  onTestFinished(() => worker.terminate());
  worker.postMessage(texts);
  return (await once(worker, 'message'))[0];
}

// One long run of a phrase is what makes a reader take quadratic time, which would end the test at its time limit.
it.each(Object.keys(TOKENS))('reads any %s within the caps on time and memory', async (kind) => {
  const random = seededRandom(23);
  const tokens = [...TOKENS[kind].split(/\s+/), ' ', ' ', '\n', '\n'];
  const phrase = (most) =>
    Array.from({ length: 1 + random() * most }, () => tokens[Math.floor(random() * tokens.length)]).join('');
  const run = (part) => part.repeat(150_000 / part.length);
  const short = Array.from({ length: 500 }, () => phrase(80));
  const long = Array.from({ length: 25 }, () => phrase(6) + run(phrase(3)) + phrase(6));
  expect(await misread(kind, [...short, ...long])).toEqual([]);
});

it.each([
  ['page', 'a long base and many links', `<base href="/${'a'.repeat(50_000)}/">${'<a href=b>'.repeat(50_000)}`],
  [
    'page',
    'the longest usable base',
    `<base href="/${'a'.repeat(7_000)}/">${Array.from({ length: 50_000 }, (_, index) => `<a href=${index}>`).join('')}`,
  ],
  ['stylesheet', '4 MB of nesting', `url(a)${'a('.repeat(2_000_000)}`],
  ['stylesheet', '4 MB of escapes', `url(a)"${'\\a'.repeat(2_000_000)}`],
  ['sitemap', 'entries that never end', `<urlset>${'<url><loc>http://a/b</loc>'.repeat(400_000)}`],
  ['robots', 'many agents and rules', 'User-agent: *\n'.repeat(15_000) + 'Disallow: /*a*a*b\n'.repeat(15_000)],
])('reads a %s with %s', async (kind, _, text) => {
  expect(await misread(kind, [text])).toEqual([]);
});

it('matches wildcards as a regular expression does', () => {
  const random = seededRandom(1);
  const word = (letters) =>
    Array.from({ length: random() * 7 }, () => letters[Math.floor(random() * letters.length)]).join('');
  const cases = Array.from({ length: 5_000 }, () => [word('ab*'), word('ab')]);
  const differs = ([pattern, text]) =>
    matchesParts(pattern.split('*'), text) !== new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(text);
  expect(cases.filter(differs)).toEqual([]);
});
