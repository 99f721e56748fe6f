import { expect, it, onTestFinished } from 'vitest';
import { parseOrigin } from '../../src/origin/spec.js';
import { readStyles } from '../../src/pages/css.js';
import { makeFolder } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { planJson } from '../support/plan.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { listSite, png, styledSite } from '../support/website.js';

function folderOf(files) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  return folder.path;
}

it.each([
  [
    '/* a, b { */ div.note > p::before, #main ul ul { content: url(a.png) }',
    [
      ['div.note', 'p'],
      ['*', 'ul', 'ul.>'],
    ],
  ],
  ['@media screen { .b[x="1,2"]:not(.c) { color: red; background: url("a.png") } }', [['*.b']]],
  ['a:hover, #logo, * { background: url(a.png) } @font-face { src: url(a.woff) }', []],
  ['p { background: url(data:image/png;base64,AAAA) }', []],
])('reads the selectors of %s', (css, expected) => {
  expect(readStyles(css).rules.map(({ steps }) => steps)).toEqual(expected);
});

it("counts a stylesheet's image among the loads of the pages that it applies to", async () => {
  const { map } = await listSite(parseOrigin(folderOf(styledSite())));
  const imagesOf = (name) => {
    const page = map.pages.find(({ key }) => key === `/docs/${name}.html`);
    const files = [...page.apart.loads, ...page.shared.map((at) => map.shared[at])];
    return files.flatMap(({ key }) => /(\w+)\.png$/.exec(key)?.[1] ?? []).sort();
  };
  expect(['aa', 'ac', 'ae', 'ai'].map(imagesOf)).toEqual([[], ['dot'], ['dot', 'ring'], ['note']]);
});

it('has every page load the small ones that the site uses, which hides them', async () => {
  const files = { ...styledSite(), 'art/large.png': png(80) };
  files['site.css'] += 'p { background: url(art/large.png) }';
  const { url } = await untilTestEnds(startServe(['--origin', folderOf(files), '--inline-images']));
  const preloads = ['dot', 'ring', 'note'].map(
    (name) => `<link rel="preload" as="image" href="./../art/${name}.png"/>`,
  );
  expect(String((await rawGet(`${url}/docs/aa.html`)).body)).toBe(
    files['docs/aa.html'].replace('<link rel="stylesheet"', `${preloads.join('')}$&`),
  );
});

it('is planned for: four kinds of page look alike only with the flag', async () => {
  const site = folderOf(styledSite());
  const arrivalWith = async (...flags) =>
    (await planJson([site, '--crowd', '13', '--include', '/docs/*', ...flags])).scenarios.arrival.guessProbability;
  expect(await Promise.all([arrivalWith(), arrivalWith('--inline-images')])).toEqual([
    expect.closeTo(4 / 12),
    expect.closeTo(1 / 12),
  ]);
});
