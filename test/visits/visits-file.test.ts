import iconv from 'iconv-lite';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parseOrigin } from '../../src/origin/spec.js';
import { readVisits, writeVisits } from '../../src/visits/visits-file.js';
import { scratch } from '../scheduler/support.js';
import { untilTestEnds } from '../support/until.js';
import { listSite, startWebsite } from '../support/website.js';

const ok = (path, size = 1) => ({ path, status: 200, size });
const VISITS = [
  { path: '/a%20b', arrival: [ok('/a%20b'), ok('/x?y=1')], clicked: [], otherHosts: ['example.com'] },
  { path: '/c', arrival: [ok('/c')] },
];
const fileWith = (changes) => JSON.stringify({ format: 'sizeveil-visits', version: 1, pages: VISITS, ...changes });

it('reads what it wrote, however an editor has saved it', async () => {
  const folder = scratch();
  await writeVisits(`${folder.path}/v.json`, VISITS.toReversed());
  const text = readFileSync(`${folder.path}/v.json`, 'utf8');
  const saved = [
    text,
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    iconv.encode(text, 'utf16'),
    fileWith({ note: 'mine' }),
  ];
  for (const bytes of saved) expect(readVisits(folder.write('v.json', bytes))).toEqual(VISITS);
});

it.each([
  ['', 'it is empty'],
  [fileWith({}).slice(0, -9), 'not valid JSON, or is cut short'],
  ['null', 'not a file of visits'],
  ['{"log":{"entries":[]}}', 'not a file of visits'],
  [fileWith({ version: 2 }), 'it has version 2, and this sizeveil reads version 1'],
  [fileWith({ pages: [] }), 'pages: holds no page'],
  [fileWith({ pages: [{ path: '/a', arrival: [ok('http://b/')] }] }), 'pages[0].arrival[0].path: expected a path'],
  [fileWith({ pages: [{ path: '/a', arrival: [ok('/a', -1)] }] }), 'pages[0].arrival[0].size: must not be negative'],
])('refuses a bad file, with the cause (%#)', (text, cause) => {
  expect(() => readVisits(scratch().write('v.json', text))).toThrow(cause);
});

it.each(['folder', 'crawl'])('takes what the pages of a %s load from the record', async (kind) => {
  const names = [0, 1, 2, 3, 4, 5];
  const files = {
    'app.js': 'fetch(location + ".json")',
    'index.html': names.map((name) => `<a href=${name}.html>`).join(''),
  };
  for (const name of names)
    Object.assign(files, {
      [`${name}.html`]: `<script src=app.js></script>${name}`,
      [`${name}.json`]: '1'.repeat(name + 1),
    });
  const routes = Object.fromEntries(
    Object.entries(files).map(([name, body]) => [`/${name.replace('index.html', '')}`, body]),
  );
  const spec = parseOrigin(kind === 'folder' ? scratch(files).path : (await untilTestEnds(startWebsite(routes))).url);
  expect((await listSite(spec)).map).toMatchObject({ recorded: false, gaps: [{ cause: 'scripts', pages: 6 }] });

  const font = { path: '/gone.woff2', status: 404 };
  const records = names.map((name) => {
    const arrival = [ok(`/${name}.html`), ok('/app.js'), ok(`/${name}.json`), font];
    return { path: `/${name}.html`, arrival, clicked: name === 0 ? [ok('/0.json'), ok('/old.js', 77)] : arrival };
  });
  const { map, warnings } = await listSite(spec, { records });
  const page = (name) => map.pages.find(({ key }) => key === `/${name}.html`);
  expect(map).toMatchObject({ recorded: true, gaps: [], shared: [{ key: '/app.js' }] });
  expect(page(3).apart.loads).toMatchObject([
    { key: '/3.json', size: 4 },
    { key: '/gone.woff2', missing: true },
  ]);
  expect([page(3).clicked, page(0).clicked.map(({ size }) => size)]).toEqual([undefined, [1, 77]]);
  expect(warnings).toEqual([
    expect.stringContaining("lack 1 of the site's 7 pages"),
    expect.stringContaining('no longer has, such as "/old.js"'),
  ]);
});
