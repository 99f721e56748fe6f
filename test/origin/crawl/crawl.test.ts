import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { crawlOptionsOfFlags } from '../../../src/config/groups/visits.js';
import { parseOrigin } from '../../../src/origin/spec.js';
import { freePort, makeFolder, noise } from '../../support/basics.js';
import { makeCertificate } from '../../support/certificate.js';
import { startServe } from '../../support/serve.js';
import { prose } from '../../support/site.js';
import { CRAWL, listSite, startWebsite, websiteFiles } from '../../support/website.js';

async function website(routes, tls) {
  const site = await startWebsite(routes, tls);
  onTestFinished(site.stop);
  const crawl = (limits = {}, path = '') => listSite(parseOrigin(site.url + path), { crawl: { ...CRAWL, ...limits } });
  return { ...site, crawl };
}

function folder(files) {
  const made = makeFolder(files);
  onTestFinished(made.remove);
  return made;
}

const links = (...paths) => paths.map((path) => `<a href="${path}">x</a>`).join('');
const redirect = (location) => ({ status: 302, headers: { location } });
const calendar = (request, response) =>
  response
    .writeHead(200, { 'content-type': 'text/html' })
    .end(links(`/day-${Number(request.url.split('-')[1] ?? 0) + 1}`) + ' '.repeat(1_000));

describe('a crawl', () => {
  it('finds objects by links, stylesheets and sitemaps, with both sizes', async () => {
    const [text, zipped] = [prose(9_000), gzipSync(prose(8_000), { level: 1 })];
    const site = await website({
      '/': `<link rel=stylesheet href=a.css>${links('a b.txt', 'a%20b.txt', 'old', 'gone', 'zipped.js?v=1', 'mine.txt')}`,
      '/a.css': '@import "b.css";',
      '/b.css': 'p { background: url(bg.png) }',
      '/bg.png': noise(200_000),
      '/a%20b.txt': text,
      '/mine.txt': { body: text, headers: { 'cache-control': 'private' } },
      '/old': redirect('/new'),
      '/new': 'new',
      '/zipped.js?v=1': { body: zipped, headers: { 'content-encoding': 'gzip' } },
      '/robots.txt': 'Sitemap: https://public.example/maps.xml',
      '/maps.xml': '<sitemapindex><sitemap><loc>https://public.example/1.xml.gz</loc></sitemap></sitemapindex>',
      '/1.xml.gz': gzipSync('<urlset><url><loc>https://public.example/orphan</loc></url></urlset>'),
      '/orphan': 'orphan',
    });
    const { objects, keys, warnings } = await site.crawl();
    expect(keys).toEqual([
      '/',
      '/a b.txt',
      '/a.css',
      '/b.css',
      '/bg.png',
      '/mine.txt',
      '/new',
      '/orphan',
      '/zipped.js?v=1',
    ]);
    expect(objects).toMatchObject({
      '/a b.txt': { size: 9_000, gzipSize: gzipSync(text).length },
      '/mine.txt': { size: 9_000, gzipSize: 9_000 },
      '/bg.png': { size: 200_000, gzipSize: 200_000 },
      '/zipped.js?v=1': { size: 8_000, gzipSize: zipped.length },
    });
    expect(warnings).toEqual([]);
    expect(new Set(site.asked.map(({ method }) => method))).toEqual(new Set(['GET']));
    expect(new Set(site.asked.map(({ url }) => url)).size).toBe(site.asked.length);
  });

  it('stays under its address, redirects included', async () => {
    const other = await website({ '*': 'other' });
    const site = await website({
      '/docs/': links('in', '../out', '/docsy', '%2e%2e/out', '..%2fout', 'up', 'away', 'loop', `${other.url}/docs/x`),
      '/docs/in': 'in',
      '/docs/up': redirect('/out'),
      '/docs/away': redirect(`${other.url}/docs/x`),
      '/docs/loop': redirect('/docs/loop'),
      '/robots.txt': `Sitemap: ${other.url}/map.xml`,
    });
    expect((await site.crawl({}, '/docs')).keys).toEqual(['/', '/in']);
    expect(site.asked.map(({ url }) => url).filter((url) => !/^\/docs\/[\w.]*$/.test(url))).toEqual(['/robots.txt']);
    expect(other.asked).toEqual([]);
  });

  it('obeys robots.txt unless told not to', async () => {
    const robots = 'User-agent: *\nDisallow: /\n\nUser-agent: sizeveil\nDisallow: /secret';
    const site = await website({ '/': links('open', 'secret'), '/open': 'a', '/secret': 'b', '/robots.txt': robots });
    expect(await site.crawl()).toMatchObject({ keys: ['/', '/open'], warnings: [expect.stringMatching(/from 1 of/)] });
    expect(site.asked.map(({ url }) => url)).not.toContain('/secret');
    expect((await site.crawl({ obeyRobots: false })).keys).toEqual(['/', '/open', '/secret']);
  });

  it.each([
    [{ maxPages: 20 }, /20 pages \(--crawl-pages\)/, 20],
    [{ maxBytes: 10_000 }, /10000 bytes \(--crawl-bytes\)/, 10],
  ])('ends an endless calendar at %o', async (limits, message, most) => {
    const { keys, warnings } = await (
      await website({ '*': calendar, '/robots.txt': '', '/sitemap.xml': '' })
    ).crawl(limits);
    expect(warnings).toEqual([expect.stringMatching(message)]);
    expect([most - 1, most]).toContain(keys.length);
  });

  it('ends at its time, and waits for no stream', async () => {
    const events = (_, response) => response.writeHead(200, { 'content-type': 'text/event-stream' }).write(':\n');
    const site = await website({ '/': links('events', 'silent'), '/events': events, '/silent': () => {} });
    expect(await site.crawl({ maxTimeMs: 2_000 })).toMatchObject({
      keys: ['/'],
      warnings: [expect.stringMatching(/2 s \(--crawl-time\)/)],
    });
  });

  it('keeps to its connections, and shows progress', async () => {
    let [open, most] = [0, 0];
    const slow = (_, response) => {
      most = Math.max(most, ++open);
      setTimeout(() => (open--, response.end('x')), 10);
    };
    const site = await website({ '/': links(...Array(20).keys()), '*': slow });
    const progress = [];
    await listSite(parseOrigin(site.url), { crawl: { ...CRAWL, connections: 2 } }, (...step) => progress.push(step));
    expect(most).toBe(2);
    expect([progress[0], progress.at(-1)]).toEqual([
      [1, 21],
      [21, 21],
    ]);
  });

  it('is refreshed by conditional requests, and keeps what fails for a moment', async () => {
    const routes = { '/': links('a', 'b', 'c', 'd'), '/a': 'a', '/b': 'b', '/c': 'c', '/d': links('e'), '/e': 'e' };
    const site = await website(routes);
    await site.crawl();
    Object.assign(routes, { '/a': 'longer', '/b': undefined, '/c': { status: 500 } });
    site.asked.length = 0;
    const { keys, objects, warnings } = await site.crawl();
    expect(keys).toEqual(['/', '/a', '/c', '/d', '/e']);
    expect(objects['/a'].size).toBe(6);
    expect(site.asked.filter(({ status }) => status === 304).map(({ url }) => url)).toEqual(['/', '/d', '/e']);
    expect(warnings).toEqual([`1 of the crawl's requests failed, such as "/c": status 500.`]);
  });

  it.each([
    [{ '/': redirect('https://www.example.org/') }, /redirects to https:\/\/www.example.org\/; give that address/],
    [{}, /answered 404/],
    [{ '/': 'a', '/robots.txt': 'User-agent: *\nDisallow: /' }, /robots.txt forbids it.*--ignore-robots/],
    [{ '/': 'a', '/robots.txt': { status: 500 } }, /robots.txt answered 500/],
  ])('says why it found nothing (%#)', async (routes, message) => {
    await expect((await website(routes)).crawl()).rejects.toThrow(message);
  });

  it('names a server that is down, and a bad limit', async () => {
    await expect(listSite(parseOrigin(`http://127.0.0.1:${await freePort()}`))).rejects.toThrow(
      /cannot crawl.*REFUSED/,
    );
    expect(() => crawlOptionsOfFlags({ crawlPages: '0', json: true })).toThrow(/--crawl-pages: must be from 1/);
  });

  it('trusts a private authority only when it is given', async () => {
    const { cert, key } = makeCertificate(folder().path);
    const site = await website({ '/': 'a' }, { cert, key });
    await expect(site.crawl()).rejects.toThrow(/self.signed/);
    expect((await listSite(parseOrigin(site.url, { ca: cert.toString() }))).keys).toEqual(['/']);
  });

  it('finds the true sizes, and the same visits, behind sizeveil', async () => {
    const files = { ...websiteFiles(10), 'large.bin': noise(21 * 2 ** 20) };
    files['index.html'] += links('large.bin', 'index.html');
    const root = folder(files).path;
    const proxy = await startServe(['--origin', root, '--no-learn', '--max-factor', '2', '--cover-requests']);
    onTestFinished(() => proxy.stop());
    const [crawled, listed] = [await listSite(parseOrigin(proxy.url)), await listSite(parseOrigin(root))];
    expect(crawled.objects).toEqual({ ...listed.objects, '/': listed.objects['/index.html'] });
    const visits = ({ map }) =>
      map.pages
        .map((page) =>
          JSON.stringify({ ...page, key: '', links: page.links.map((index) => map.pages[index].path).sort() }),
        )
        .sort();
    expect(visits(crawled)).toEqual(visits(listed));
    const inlined = (source) => listSite(parseOrigin(source), { inlineImages: true });
    expect(visits(await inlined(proxy.url))).toEqual(visits(await inlined(root)));
  });
});
