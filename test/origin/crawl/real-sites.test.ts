import { describe, expect, it } from 'vitest';
import { readPlanInput } from '../../../src/cli/plan-input.js';
import { parseOrigin } from '../../../src/origin/spec.js';
import { untilTestEnds } from '../../support/until.js';
import { CRAWL, listSite, startWebsite } from '../../support/website.js';

async function website(routes) {
  const site = await untilTestEnds(startWebsite(routes));
  const crawl = (limits = {}) => listSite(parseOrigin(site.url), { crawl: { ...CRAWL, ...limits } });
  return { ...site, crawl, urls: () => site.asked.map(({ url }) => url) };
}

const links = (...paths) => paths.map((path) => `<a href="${path}">x</a>`).join('');
const redirect = (location, headers = {}) => ({ status: 302, headers: { location, ...headers } });
const html = (response, body) => response.writeHead(200, { 'content-type': 'text/html' }).end(body);
const sitemapOf = (paths) =>
  `<urlset>${paths.map((path) => `<url><loc>http://a${path}</loc></url>`).join('')}</urlset>`;
const NAMES = ['A', 'B', 'C', 'D', 'E', 'F'];
const ARTICLES = NAMES.map((name) => `/wiki/${name}`);
const pagesOf = ({ map }) => map.pages.map(({ key }) => key);

/** A front page and six articles, each with the links that `tools` gives it. `other` answers the rest. */
const wiki = (tools, other) =>
  website({
    '/': links(...ARTICLES),
    '/robots.txt': '',
    '/sitemap.xml': { status: 404 },
    ...Object.fromEntries(NAMES.map((name) => [`/wiki/${name}`, name + links(...tools(name))])),
    '*': ({ url }, response) => html(response, other(url, response)),
  });

describe('the pages of a site', () => {
  it.each([
    [
      'noindex in a tag',
      (name) => [`/edit/${name}`],
      (url) => `<meta name=ROBOTS content="nofollow, noindex">${url}`,
      /6 documents marked noindex/,
    ],
    [
      'noindex in a header',
      (name) => [`/edit/${name}`],
      (url, response) => (response.setHeader('x-robots-tag', 'noindex'), url),
      /noindex/,
    ],
    [
      'a canonical link',
      (name) => [`/print/${name}`],
      (url) => `<link rel=canonical href="https://public.example/wiki/${url.at(-1)}">`,
      /rel=canonical/,
    ],
    ['a query on the page', (name) => [`/wiki/${name}?sort=up`], (url) => url, /query only varies/],
    [
      'a query that names the page',
      (name) => [`/index.php?title=${name}&action=history`, `/login?next=/wiki/${name}`],
      (url) => url,
      /12 documents whose query/,
    ],
  ])('leave out views marked by %s', async (_, tools, other, note) => {
    const listing = await (await wiki(tools, other)).crawl();
    expect([pagesOf(listing), listing.keys]).toEqual([
      ['/', ...ARTICLES],
      ['/', ...ARTICLES],
    ]);
    expect(listing.warnings).toEqual([expect.stringMatching(note)]);
  });

  it('leave out an endless calendar, of which little is read', async () => {
    const site = await wiki(
      () => ['/calendar'],
      (url) => links(`?day=${Number(url.split('=')[1] ?? 0) + 1}`),
    );
    expect((await site.crawl()).keys).toEqual(['/', '/calendar', ...ARTICLES]);
    expect(site.urls().filter((url) => url.includes('day='))).toHaveLength(30);
  });

  it('include all that a long list leads to', async () => {
    const list = (page) => links(`/post?id=${page}`, ...(page < 50 ? [`?page=${page + 1}`] : []));
    const site = await wiki(
      () => ['/list'],
      (url) => (url.startsWith('/list') ? list(Number(url.split('=')[1] ?? 1)) : url),
    );
    expect(pagesOf(await site.crawl()).filter((key) => key.startsWith('/post'))).toHaveLength(50);
  });

  it('include queries that the sitemap, a canonical link or --include vouches for', async () => {
    const site = await website({
      '/': links(...ARTICLES),
      '/sitemap.xml': sitemapOf(['/wiki/A?v=map']),
      '/wiki/A': links('?v=map', '?v=own', '?v=flag', '?v=no'),
      '/wiki/A?v=own': '<link rel=canonical href="?v=own">',
      '*': ({ url }, response) => html(response, url),
    });
    const keys = pagesOf(await site.crawl({ patterns: { include: ['/wiki/*', '/wiki/A?v=flag'] } }));
    expect(keys.filter((key) => key.includes('?'))).toEqual(['/wiki/A?v=flag', '/wiki/A?v=map', '/wiki/A?v=own']);
  });

  it.each([
    ['every page is noindex', '<meta name=robots content=noindex>'],
    ['every page names the front page as canonical', '<link rel=canonical href="/">'],
  ])('stay pages where %s', async (_, head) => {
    const site = await website({
      '/': head + links(...ARTICLES),
      ...Object.fromEntries(ARTICLES.map((path) => [path, head + path])),
    });
    expect(pagesOf(await site.crawl())).toEqual(['/', ...ARTICLES]);
  });

  it('are what --include and --exclude say, and the rest is not asked for', async () => {
    const site = await wiki(
      (name) => [`/talk/${name}`, '/files/a.pdf'],
      (url) => url,
    );
    const listing = await site.crawl({ patterns: { include: ['/wiki/*'], exclude: ['*/F', '/typo'] } });
    expect(pagesOf(listing)).toEqual(ARTICLES.slice(0, 5));
    expect(site.urls().filter((url) => /talk|F|pdf/.test(url))).toEqual(['/files/a.pdf']);
    expect(listing.warnings).toEqual([expect.stringContaining('--exclude "/typo" matches no address')]);
  });
});

describe('a crawl', () => {
  it('asks not to be counted, also when it sizes pages with their images', async () => {
    const site = await website({ '/': '<img src=a.png>', '/a.png': 'a' });
    await listSite(parseOrigin(site.url), { inlineImages: true });
    expect(site.urls().filter((url) => url === '/a.png')).toHaveLength(2);
    expect(new Set(site.asked.map(({ headers }) => headers['sizeveil-count']))).toEqual(new Set(['no']));
  });

  it.each(['/blog/index.html', '/blog/first', '/blog/view?p=1#top'])('starts at the page %s', async (path) => {
    const page = path.split('#')[0];
    const site = await website({ [page]: links('second', '../shop'), '/blog/second': 'b', '/shop': 'c' });
    const { catalog, serve } = await readPlanInput(site.url + path, { compress: true });
    expect(new Set(catalog.keys)).toEqual(new Set([page.slice('/blog'.length), '/second']));
    expect(serve.origin).toBe(`${site.url}/blog/`);
    expect(site.urls()).not.toContain('/blog/index.html/');
  });

  it.each([
    ['itself', ({ url }) => redirect(url, { 'set-cookie': 'ok=1; Path=/' })],
    [
      'a gate',
      ({ url }) =>
        url.startsWith('/gate') ? redirect(url.slice(5), { 'set-cookie': 'ok=1' }) : redirect(`/gate${url}`),
    ],
  ])('keeps the cookie of a page that redirects to %s', async (_, gate) => {
    const guarded = (request, response) => {
      if (request.headers.cookie === 'ok=1' && !request.url.startsWith('/gate')) return html(response, links('/a'));
      response.writeHead(302, gate(request).headers).end();
    };
    const site = await website({ '*': guarded, '/robots.txt': '', '/sitemap.xml': '' });
    expect((await site.crawl()).keys).toEqual(['/', '/a']);
  });

  it.each(['/', '/wiki/A'])('asks an app by the public name that it redirects to, at %s', async (front) => {
    const other = await website({ '*': 'other' });
    const name = other.url.replace('http:', 'https:');
    const routes = {
      '*': ({ url, headers }, response) => {
        const isPublic = `${headers['x-forwarded-proto']}://${headers.host}` === name;
        const path = url === '/' ? front : url;
        if (!isPublic || path !== url) response.writeHead(301, { location: name + path }).end();
        else html(response, url + links(...ARTICLES.map((article) => name + article)));
      },
    };
    const site = await website(routes);
    const { keys } = await site.crawl();
    expect(keys).toEqual([...new Set([front, ...ARTICLES])]);
    routes['/'] = { status: 500 };
    expect((await site.crawl()).keys).toEqual(keys);
    expect(other.asked).toEqual([]);
  });

  it('obeys a robots.txt that redirects to another port, and sends no credentials there', async () => {
    const rules = await website({ '/rules': 'User-agent: *\nDisallow: /*?filter[' });
    const site = await website({
      '/robots.txt': redirect(`${rules.url}/rules`),
      '/': links('a', 'a?filter[b]=1'),
      '/a': 'a',
    });
    expect(await site.crawl({ headers: { Authorization: 'Bearer a' } })).toMatchObject({
      keys: ['/', '/a'],
      warnings: [expect.stringContaining('robots.txt kept the crawl from 1')],
    });
    expect(rules.asked.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });

  it.each([
    [redirect('http://other.invalid/robots.txt'), /redirects to http:\/\/other.invalid\/robots.txt.*--ignore-robots/],
    [{ status: 429, headers: { 'retry-after': '0' } }, /answered 429/],
    ['#'.repeat(5e6), /longer than 4 MiB/],
  ])('does not take a robots.txt that it cannot read for permission (%#)', async (robots, message) => {
    const site = await website({ '/robots.txt': robots, '/': 'a' });
    await expect(site.crawl()).rejects.toThrow(message);
    expect((await site.crawl({ obeyRobots: false })).keys).toEqual(['/']);
  });

  it.each([
    ['/sitemap.xml', { status: 500 }],
    ['/part.xml', ({ socket }) => socket.destroy()],
    ['/part.xml', '<html>Back soon'],
    ['/part.xml', { status: 403 }],
  ])('keeps what %s named while it fails (%#)', async (path, failure) => {
    const routes = {
      '/robots.txt': '',
      '/sitemap.xml': '<sitemapindex><sitemap><loc>http://a/part.xml</loc></sitemap></sitemapindex>',
      '/part.xml': sitemapOf(ARTICLES),
      '*': ({ url }, response) => html(response, url),
    };
    const site = await website(routes);
    const { objects } = await site.crawl();
    Object.assign(routes, { [path]: failure, '/robots.txt': { status: 500 } });
    for (let round = 0; round < 2; round++) {
      expect(await site.crawl()).toMatchObject({
        objects,
        warnings: [expect.stringContaining('named last time are used')],
      });
    }
    routes[path] = { status: 404 };
    expect((await site.crawl()).keys).toEqual(['/']);
  });

  it('reads a sitemap with no end tags and 15,000 robots rules, up to its limit', async () => {
    const entries = Array.from({ length: 100_000 }, (_, index) => `<url><loc>http://a/${index}</loc>`);
    const rules = Array.from({ length: 15_000 }, (_, index) => `Disallow: /*/private-${index}`);
    const site = await website({
      '/sitemap.xml': `<urlset>${entries.join('')}`,
      '/robots.txt': `User-agent: *\n${rules.join('\n')}`,
      '*': 'a',
    });
    expect(await site.crawl({ maxPages: 20 })).toMatchObject({
      keys: { length: 20 },
      warnings: [expect.stringContaining('20 pages (--crawl-pages)')],
      map: { gaps: [{ cause: 'partial-crawl' }] },
    });
  });

  it('says which pages may not be compressed, vary on cookies or forbid the cover', async () => {
    const body = 'words '.repeat(1_000);
    const site = await website({
      '/': `<link rel=stylesheet href=a.css>${links(...ARTICLES)}`,
      '/a.css': { body: 'p {}', headers: { vary: 'Cookie' } },
      '/wiki/A': { body, headers: { vary: 'Accept-Encoding, Cookie' } },
      '/wiki/B': { body, headers: { 'content-security-policy': "default-src 'none'" } },
      ...Object.fromEntries(ARTICLES.slice(2).map((path) => [path, path])),
    });
    const {
      pages: [front, varying, strict],
      gaps,
    } = (await site.crawl()).map;
    expect([varying.apart.size, varying.directSize, strict.directSize]).toEqual([
      body.length,
      strict.apart.size,
      undefined,
    ]);
    expect(front.apart.loads).toMatchObject([{ key: '/a.css', variesOnCookie: true }]);
    expect(gaps).toEqual([{ cause: 'cover-blocked', pages: 1, example: '/wiki/B' }]);
  });
});
