import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { outlineOf } from '../../src/pages/outline.js';
import { readSitemap } from '../../src/pages/sitemap.js';

const ROOT = new URL('https://example.org/');
const outline = (text, type = 'text/html', headers = {}) =>
  outlineOf(Buffer.from(text), { 'content-type': type, ...headers }, ROOT, '/docs/page.html');

describe('a page', () => {
  it('loads images, styles, scripts and frames, each once, and links to the rest', () => {
    const { loads, inlinable, links } = outline(`
      <LINK REL="Stylesheet" HREF=a.css><link rel=icon href=/i.ico><link rel=next href=next.html>
      <script src='s.js?v=1&amp;w=2'></script><style>@import "b.css"; p{background:url(bg.png)}</style>
      <img src=" one.png " src=second.png><img src=one.png><iframe src=../frame.html></iframe>
      <p style="background: url(&quot;p.png&quot;)"><video poster=still.jpg><source src=film.mp4></video>
      <a href="other.html#part">x</a><a href="#top">x</a><a href="mailto:a@b">x</a><a rel=nofollow href=logout>x</a>
      <a href="https://example.org/abs">x</a><a href="//example.com/far">x</a><img src="https://example.org:8/far.png">`);
    expect(loads).toEqual([
      ...['/docs/a.css', '/i.ico', '/docs/s.js?v=1&w=2', '/docs/b.css', '/docs/bg.png', '/docs/one.png'],
      ...['/frame.html', '/docs/p.png', '/docs/still.jpg', '/docs/film.mp4'],
    ]);
    expect(inlinable).toEqual(['/docs/one.png', '/docs/still.jpg']);
    expect(links).toEqual(['/docs/next.html', '/docs/other.html', '/abs']);
  });

  it('loads nothing that only looks like markup, or that is inert', () => {
    const text = `<!-- <img src=a.png> --><script>"<img src=b.png>"</script><textarea><img src=c.png></textarea>
      <title><img src=d.png></title><noscript><img src=e.png></noscript><template><img src=f.png></template>
      <img src=""><img src="data:image/png;base64,AA"><img src=real.png>`;
    expect(outline(text)).toMatchObject({ loads: ['/docs/real.png'], links: ['/docs/e.png', '/docs/f.png'] });
  });

  it('loads one of several sizes of an image, and cannot inline it', () => {
    const text = `<img srcset="s.png 1x, l,arge.png 2x"><picture><source srcset=w.webp><img src=w.jpg></picture>`;
    expect(outline(text)).toMatchObject({
      loads: ['/docs/s.png', '/docs/w.jpg'],
      inlinable: [],
      links: ['/docs/s.png', '/docs/l,arge.png', '/docs/w.webp'],
    });
  });

  it('follows its first base', () => {
    expect(outline('<base target=x><base href="/a/"><base href="/b/"><img src=i.png>').loads).toEqual(['/a/i.png']);
    expect(outline('<base href="https://example.com/"><img src=i.png>').loads).toEqual([]);
  });

  it('is read as XML where it is XHTML', () => {
    const text = '<html><script src="s.js"/><![CDATA[<img src="no.png"/>]]><template/><img src="i.png"/></html>';
    expect(outline(text, 'application/xhtml+xml').loads).toEqual(['/docs/s.js', '/docs/i.png']);
  });

  it.each([
    ['a header', iconv.encode('<img src="表.png">', 'shift_jis'), 'text/html; charset=Shift_JIS'],
    ['a meta tag', iconv.encode('<meta charset=gbk><img src="表.png">', 'gbk'), 'text/html'],
    ['a byte order mark', iconv.encode('\ufeff<img src="表.png">', 'utf16be'), 'text/html; charset=utf-8'],
    ['nothing that is known', '<meta charset=klingon><img src="表.png">', 'text/html'],
  ])('takes its encoding from %s', (_, bytes, type) => {
    expect(outline(bytes, type).loads).toEqual(['/docs/%E8%A1%A8.png']);
  });

  it.each([
    ["script-src 'none'", true],
    ["default-src 'self' data:", true],
    ["default-src 'none'; IMG-SRC * DATA:", true],
    ['img-src *', false],
    ["default-src 'self' data:; img-src 'self'", false],
    ['img-src data:', false],
  ])('with the policy %s may be inlined: %s', (policy, allowed) => {
    const meta = `<img src=i.png><meta http-equiv="Content-Security-Policy" content="${policy}">`;
    const inHeader = outline('<img src=i.png>', 'text/html', { 'content-security-policy': ['base-uri a', policy] });
    expect([outline(meta), inHeader].map(({ inlinable }) => inlinable.length > 0)).toEqual([allowed, allowed]);
  });

  it('may nest as deep as it likes', () => {
    expect(outline(`${'<b>'.repeat(500_000)}<img src=i.png>`).loads).toEqual(['/docs/i.png']);
  });
});

it('a stylesheet loads its imports, and may load the rest', () => {
  const css = `@charset "utf-8";@import url(a.css);@IMPORT 'b.css' print;/* url(no.png) */
    p{content:"url(no.png)";background:URL( "a\\ b.png" )}q{background:image-set("x.png" 1x,url(y.png) 2x)}
    img[src$=".svg"]{width:100%}`;
  expect(outline(css, 'text/css')).toMatchObject({
    isPage: false,
    loads: ['/docs/a.css', '/docs/b.css'],
    links: ['/docs/a%20b.png', '/docs/x.png', '/docs/y.png'],
    selectors: [{ operator: '$', value: '.svg' }],
  });
});

it('a sitemap is a set of URLs, an index or a list', () => {
  const set = '<urlset><url><loc> http://a/?x&amp;y </loc></url><url><loc><![CDATA[http://a/b]]></loc></url></urlset>';
  expect(readSitemap(set)).toEqual({ pages: ['http://a/?x&y', 'http://a/b'], sitemaps: [] });
  const index = '<s:sitemapindex><s:sitemap><s:loc>http://a/1.xml</s:loc></s:sitemap></s:sitemapindex>';
  expect(readSitemap(index)).toEqual({ pages: [], sitemaps: ['http://a/1.xml'] });
  expect(readSitemap('http://a/1\r\nhttp://a/2\r\n').pages).toEqual(['http://a/1', 'http://a/2']);
});

it('a sitemap names pages, and not their images', () => {
  const images =
    '<image:image><image:loc>http://a/1.png</image:loc></image:image><image><loc>http://a/2.png</loc></image>';
  const others =
    '<video:video><video:content_loc>http://a/v</video:content_loc></video:video><x:link href="http://a/de"/>';
  const { pages } = readSitemap(
    `<?xml version="1.0"?><urlset><url>${images}<loc>http://a/</loc>${others}</url></urlset>`,
  );
  expect(pages).toEqual(['http://a/']);
});

it.each([
  [
    'RSS',
    '<rss><channel><link>http://a/</link><image><link>http://a/i</link></image><item><link>http://a/?p=1&amp;q</link></item></channel></rss>',
  ],
  [
    'RSS 1.0',
    '<rdf:RDF><channel><link>http://a/</link></channel><item><link>http://a/?p=1&amp;q</link></item></rdf:RDF>',
  ],
  [
    'Atom',
    '<feed><link href="http://a/"/><entry><link rel="edit" href="http://a/e"/><link href="http://a/?p=1&amp;q"/></entry></feed>',
  ],
])('a sitemap may be a feed in %s', (_, text) => {
  expect(readSitemap(text).pages).toEqual(['http://a/?p=1&q']);
});

it.each([
  '<svg><title/></svg>',
  '<svg><style/><script href="#"/></svg>',
  '<svg><svg/><title/></svg><title><img src=no.png></title>',
  '<math><title/></math>',
  '<svg><p><title><img src=no.png></title>',
])('a page is read to its end after %s', (start) => {
  expect(outline(`${start}<img src=i.png><a href=next>`)).toMatchObject({
    loads: ['/docs/i.png'],
    links: ['/docs/next'],
  });
});

it('a page loads its media and its preloads, unless it says not to', () => {
  const { loads, unknowns } = outline(`<video src=a.mp4></video><audio><source src=b.ogg><source src=b.mp3></audio>
    <video preload=none src=no.mp4></video><video preload=none autoplay src=c.mp4><track default src=c.vtt><track src=no.vtt></video>
    <link rel=preload as=fetch href=d.json><link rel=preload as=image imagesrcset="e.png 1x, no.png 2x">`);
  expect(loads).toEqual(['a.mp4', 'b.ogg', 'c.mp4', 'c.vtt', 'd.json', 'e.png'].map((name) => `/docs/${name}`));
  expect(unknowns).toEqual(['responsive-images', 'media']);
});

it.each([
  ['<script>fetch("/a")</script>', ['scripts']],
  ['<script type=module>import "./a.js"</script>', ['scripts']],
  ['<script>document.title = 1</script><script type="application/ld+json">"fetch(a)"</script><p>fetch(a)', []],
  ['<script src="https://example.com/a.js"></script>', ['other-hosts']],
])('%s leaves unknown: %j', (text, unknowns) => {
  expect(outline(text).unknowns).toEqual(unknowns);
});
