import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { openOrigin } from '../../src/origin/open.js';
import { parseOrigin } from '../../src/origin/spec.js';
import { withInlinedImages } from '../../src/visits/inlining/image-inliner.js';
import { stringLength } from '../../src/wire/heads/hpack.js';
import { makeFolder } from '../support/basics.js';
import { askOrigin } from '../support/origin.js';
import { listSite, png, startWebsite, websiteFiles } from '../support/website.js';

const FILES = websiteFiles(12);
const ILLUSTRATED = `/${Object.keys(FILES).find((name) => name.endsWith('-3.html'))}`;

function folderOf(files) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  return { ...folder, spec: parseOrigin(folder.path) };
}

async function serverOf(files) {
  const routes = Object.fromEntries(Object.entries(files).map(([name, body]) => [`/${name}`, body]));
  const site = await startWebsite(Object.assign(routes, { '/': files['index.html'] }));
  onTestFinished(site.stop);
  return { ...site, spec: parseOrigin(site.url), write: (name, body) => (routes[`/${name}`] = body) };
}

it('maps what each page loads beyond the shared files', async () => {
  const { map } = await listSite(folderOf(FILES).spec);
  expect(map).toMatchObject({ inlined: false, sharedFiles: 3, pages: { length: 12 } });
  expect(map.pages.find(({ key }) => key === ILLUSTRATED).apart).toEqual({
    size: gzipSync(FILES[ILLUSTRATED.slice(1)]).length,
    loads: ['images/3-0.png', 'images/3-1.png'].map((name) => ({
      key: `/${name}`,
      size: FILES[name].length,
      requestLength: stringLength(`/${name}`),
    })),
  });
  expect(structuredClone(map)).toEqual(map);
});

it('takes no folder with stray pages for a website', async () => {
  const modules = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`lib/${index}.js`, 'x']));
  const listing = await listSite(folderOf({ ...FILES, ...modules }).spec);
  expect([listing.map, listing.keys.length]).toEqual([undefined, 100 + Object.keys(FILES).length]);
  expect((await listSite(folderOf(websiteFiles(3)).spec)).map).toBeUndefined();
});

it.each([
  ['a folder', folderOf],
  ['a crawl', serverOf],
])('sizes the pages of %s as they are sent, also after an image has changed', async (_, open) => {
  const site = await open({ ...FILES, 'index.html': `${FILES['index.html']}<a href="images/6-0.png">larger</a>` });
  const origin = withInlinedImages(await openOrigin(site.spec, { timeoutMs: 20_000 }), false);
  onTestFinished(() => origin.close?.());
  const sizes = [];
  for (const image of [png(40), png(50)]) {
    site.write('images/3-0.png', image);
    const { objects, keys, map } = await listSite(site.spec, { inlineImages: true });
    for (const { key, inlined } of map.pages) {
      const { body } = await askOrigin(origin, key);
      expect(objects[key]).toEqual({ size: body.length, gzipSize: gzipSync(body).length });
      expect(inlined).toEqual({ size: objects[key].gzipSize, loads: [] });
    }
    expect(keys.filter((key) => key.endsWith('.png'))).toEqual(['/images/6-0.png', '/logo.png']);
    sizes.push(objects[ILLUSTRATED].gzipSize);
  }
  expect(sizes[1]).toBeGreaterThan(sizes[0]);
  const estimate = (await listSite(site.spec)).map.pages.find(({ key }) => key === ILLUSTRATED).inlined.size;
  expect(Math.abs(estimate / sizes[1] - 1)).toBeLessThan(0.1);
});

it('reads no image again for a page that is as it was', async () => {
  const site = await serverOf(FILES);
  const first = await listSite(site.spec, { inlineImages: true });
  site.asked.length = 0;
  expect(await listSite(site.spec, { inlineImages: true })).toEqual(first);
  expect(new Set(site.asked.filter(({ url }) => url.endsWith('.png')).map(({ status }) => status))).toEqual(
    new Set([304]),
  );
});

it('heeds a policy that serve adds', async () => {
  const { spec } = folderOf(FILES);
  const originOptions = { responseHeaders: { 'content-security-policy': "default-src 'self'" } };
  expect((await listSite(spec, { inlineImages: true, originOptions })).objects).toEqual((await listSite(spec)).objects);
});

it('obeys robots.txt when it sizes pages with their images', async () => {
  const site = await serverOf({ ...FILES, 'robots.txt': 'User-agent: *\nDisallow: /images/3-' });
  const { objects, warnings } = await listSite(site.spec, { inlineImages: true });
  expect(site.asked.filter(({ url }) => url.startsWith('/images/3-'))).toEqual([]);
  expect([objects[ILLUSTRATED].size, warnings.length]).toEqual([FILES[ILLUSTRATED.slice(1)].length, 1]);
});

it('warns of a missing font, which no cache keeps', async () => {
  const css = '@font-face { src: url(here.woff2) } @font-face { src: url(gone.woff2) }';
  const { warnings } = await listSite(folderOf({ ...FILES, 'more.css': css, 'here.woff2': 'x' }).spec);
  expect(warnings).toEqual([expect.stringContaining('such as "/gone.woff2"')]);
});

it('maps links between pages, and the shared files that an arrival adds', async () => {
  const { pages, shared } = (await listSite(folderOf(FILES).spec)).map;
  const [front, other] = ['/index.html', ILLUSTRATED].map((key) => pages.find((page) => page.key === key));
  expect([front.links.length, other.links.map((index) => pages[index].path)]).toEqual([11, ['/']]);
  expect(other.shared.map((index) => shared[index].key).sort()).toEqual(['/logo.png', '/more.css', '/site.css']);
});

it('counts as pages of a folder only those that the patterns admit, and still lists the rest', async () => {
  const files = { ...FILES, '404.html': 'a', 'draft.html': '<meta name=robots content=noindex>', 'old/a.html': 'a' };
  const { map, keys } = await listSite(folderOf(files).spec, { patterns: { exclude: ['/old/'] } });
  expect([map.pages.length, keys.length]).toEqual([12, Object.keys(files).length]);
});

it('says so where inlining gains nothing', async () => {
  const responsive = Object.entries(FILES).map(([name, body]) => [
    name,
    name.endsWith('.html') ? body.replaceAll('<img src="images', '<img srcset="images') : body,
  ]);
  const { warnings } = await listSite(folderOf(Object.fromEntries(responsive)).spec, { inlineImages: true });
  expect(warnings).toEqual([expect.stringContaining('gains nothing for the responsive images of 3 pages')]);
});
