import iconv from 'iconv-lite';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openOrigin } from '../../src/origin/open.js';
import { parseOrigin, type OriginSpec } from '../../src/origin/spec.js';
import { parseTarget } from '../../src/http/target.js';
import { withInlinedImages } from '../../src/visits/inlining/image-inliner.js';
import { BodyQueue } from '../../src/wire/body-queue.js';
import { eventually, makeFolder, noise } from '../support/basics.js';
import { askOrigin } from '../support/origin.js';
import { png, startWebsite, websiteFiles } from '../support/website.js';

const IMAGE = png(8);
const dataUrl = (image = IMAGE) => `data:image/png;base64,${image.toString('base64')}`;
const PAGE = '<p><img src="own.png">';
const INLINED = `<p><img src="${dataUrl()}">`;

async function inlining(spec: OriginSpec) {
  const origin = withInlinedImages(await openOrigin(spec, { timeoutMs: 20_000 }));
  onTestFinished(() => origin.close?.());
  return { origin, counts: origin.inlining, ask: (path, request?) => askOrigin(origin, path, request) };
}

async function overFolder(files) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  return { ...folder, ...(await inlining(parseOrigin(folder.path))) };
}

async function overHttp(routes) {
  const site = await startWebsite(routes);
  onTestFinished(site.stop);
  return { ...site, ...(await inlining(parseOrigin(site.url))) };
}

describe('a page with its images inlined', () => {
  it('changes in nothing but their addresses', async () => {
    const page = (a, b, c, d) =>
      Buffer.from(
        `\xff\0<base href="/i/"><IMG alt='\xe9' SRC = '${a}'\r\n><img loading=lazy src=${b}><img src="${c}"/>
        <video poster="${d}"></video><a href="a.png"><!-- <img src=a.png> --><img src=gone.png>`,
        'latin1',
      );
    const other = png(9);
    const site = await overFolder({
      'p.html': page('a.png', './a.png', 'b&amp;%20.png?v=2', '../i/a.png'),
      'i/a.png': IMAGE,
      'i/b& .png': other,
    });
    const { body, headers } = await site.ask('/p.html');
    expect(body).toEqual(page(dataUrl(), `"${dataUrl()}"`, dataUrl(other), dataUrl()));
    expect(headers['content-length']).toBe(String(body.length));
    expect(site.counts).toEqual({ pages: 1, images: 2, left: { missing: 1 } });
  });

  it('does not wait behind the many readers of another page', async () => {
    const held = [];
    let isHeld = true;
    const slowImage = (_, response) => (isHeld ? held.push(response) : response.writeHead(404).end());
    const site = await overHttp({
      '/busy': '<img src="slow.png">',
      '/slow.png': slowImage,
      '/p': PAGE,
      '/own.png': IMAGE,
    });
    let answered = 0;
    const busy = Array.from({ length: 20 }, () => site.ask('/busy').then(() => answered++));
    await eventually(() => held.length > 0, 'the first image request');
    expect([String((await site.ask('/p')).body), answered]).toEqual([INLINED, 0]);
    isHeld = false;
    for (const response of held) response.writeHead(404).end();
    await Promise.all(busy);
  });

  it.each(['shift_jis', 'utf-16le', 'utf-16be', 'gb18030', 'utf-8'])('keeps the encoding %s', async (charset) => {
    const page = (address) => iconv.encode(`<p title="ソ表">能<img alt=表 src="${address}">ソ`, charset);
    const headers = { 'content-type': `text/html; charset=${charset}` };
    const site = await overHttp({ '/p': { body: page('表.png'), headers }, '/%E8%A1%A8.png': IMAGE });
    expect((await site.ask('/p')).body).toEqual(page(dataUrl()));
  });

  it.each([
    ['gzip', gzipSync],
    ['br', brotliCompressSync],
  ])('is made of a page that came in %s', async (coding, encode) => {
    const headers = { 'content-encoding': coding, 'content-length': undefined, 'content-digest': 'sha-256=:AA==:' };
    const site = await overHttp({ '/p': { body: encode(PAGE), headers }, '/own.png': IMAGE });
    const answer = await site.ask('/p', { headers: { 'accept-encoding': coding } });
    expect(String(answer.body)).toBe(INLINED);
    expect(Object.keys(answer.headers).filter((name) => /encoding|digest/.test(name) && name.startsWith('c'))).toEqual(
      [],
    );
  });

  it('is asked for again where it came in a coding that cannot be read', async () => {
    const page = ({ headers }, response) => {
      const coded = headers['accept-encoding'].includes('zstd');
      response.writeHead(200, { 'content-type': 'text/html', ...(coded && { 'content-encoding': 'zstd' }) });
      response.end(coded ? noise(30) : PAGE);
    };
    const site = await overHttp({ '/p': page, '/own.png': IMAGE });
    expect(String((await site.ask('/p', { headers: { 'accept-encoding': 'gzip, zstd' } })).body)).toBe(INLINED);
  });

  it('has the same head for HEAD, and is sent whole for any range or date', async () => {
    const site = await overFolder({ 'p.html': PAGE, 'own.png': IMAGE });
    const whole = await site.ask('/p.html');
    expect(whole.headers).not.toHaveProperty('last-modified');
    expect(await site.ask('/p.html', { method: 'HEAD' })).toEqual({ ...whole, body: Buffer.alloc(0) });
    const later = new Date(Date.now() + 1e6).toUTCString();
    for (const headers of [{ range: 'bytes=2-5' }, { range: 'bytes=100-' }, { 'if-modified-since': later }]) {
      expect(await site.ask('/p.html', { headers })).toEqual(whole);
    }
  });

  it('gets a new ETag with a changed image', async () => {
    const site = await overFolder({ 'p.html': PAGE, 'own.png': IMAGE });
    const headers = { 'if-none-match': (await site.ask('/p.html')).headers.etag };
    expect(await site.ask('/p.html', { headers })).toMatchObject({ status: 304, body: Buffer.alloc(0) });
    site.write('own.png', png(8, 'other'));
    const changed = await site.ask('/p.html', { headers });
    expect([changed.status, String(changed.body)]).toEqual([200, `<p><img src="${dataUrl(png(8, 'other'))}">`]);
    expect(changed.headers.etag).not.toBe(headers['if-none-match']);
  });

  it("gives a write's condition to the origin in the origin's terms", async () => {
    const site = await overHttp({ '/p': { body: PAGE, headers: { etag: '"v1"' } }, '/own.png': IMAGE });
    const { etag } = (await site.ask('/p')).headers;
    const written = await site.ask('/p', { method: 'DELETE', headers: { 'if-match': etag } });
    expect([site.asked.at(-1).headers['if-match'], String(written.body)]).toEqual(['"v1"', PAGE]);
  });

  it("fetches images as a stranger, also those named by the site's own host", async () => {
    const site = await overHttp({ '/p': '<p><img src="https://example.org/own.png">', '/own.png': IMAGE });
    const headers = { host: 'example.org', cookie: 'id=1', authorization: 'Bearer x', 'user-agent': 'reader' };
    expect(String((await site.ask('/p', { headers })).body)).toBe(INLINED);
    const image = site.asked.find(({ url }) => url === '/own.png').headers;
    expect(Object.keys(image).filter((name) => name !== 'host' && name in headers)).toEqual([]);
    expect(image['x-forwarded-for']).toBe('192.0.2.1');
  });

  it("keeps the site's shared images apart, and a section's", async () => {
    const files = websiteFiles(20);
    const section = '<img src="/logo.png"><img src="badge.png"><a href="1.html"></a><a href="2.html"></a>';
    for (const name of ['index', 1, 2]) files[`docs/${name}.html`] = section + name;
    const site = await overFolder({
      ...files,
      'docs/3.html': section + PAGE,
      'docs/own.png': IMAGE,
      'docs/badge.png': IMAGE,
    });
    expect(String((await site.ask('/docs/3.html')).body)).toBe(section + INLINED);
    const illustrated = Object.keys(files).find((name) => name.endsWith('-3.html'));
    expect(String((await site.ask(`/${illustrated}`)).body).match(/src="[^,"]*/g)).toEqual([
      'src="/logo.png',
      ...Array(2).fill('src="data:image/png;base64'),
    ]);
  });

  it('shares no image with itself', async () => {
    const links = '<a href="/"></a><a href="index.html"></a><a href="index"></a>';
    const site = await overFolder({ 'index.html': links + PAGE, 'own.png': IMAGE });
    for (const path of ['/', '/index.html']) expect(String((await site.ask(path)).body)).toBe(links + INLINED);
  });

  it('takes images in order while they fit', async () => {
    const images = Object.fromEntries([1, 2, 3, 4].map((name) => [`${name}.png`, noise(1_000_000, name)]));
    const tags = [...Object.keys(images), 'own.png'].map((name) => `<img src="${name}">`);
    const site = await overFolder({ 'p.html': tags.join(''), ...images, 'own.png': IMAGE });
    const addresses = String((await site.ask('/p.html')).body).match(/(?<=src=")[^:"]*/g);
    expect(addresses).toEqual(['data', 'data', 'data', '4.png', 'data']);
  });
});

describe('the memory of an inlined page', () => {
  async function fetchWith(reserve, files) {
    const site = await overFolder(files);
    const body = Object.assign(new BodyQueue(), { reserve });
    return {
      body,
      answer: site.origin.fetch({ method: 'GET', target: parseTarget('/p.html'), headers: {} }, body),
      site,
    };
  }

  it('is reserved for the page as it came, and then as it is sent', async () => {
    const reserved = [];
    const filler = ' '.repeat(300_000);
    const { answer } = await fetchWith(async (bytes) => void reserved.push(bytes), {
      'p.html': PAGE + filler,
      'own.png': IMAGE,
    });
    await answer;
    expect(reserved).toEqual([PAGE.length + filler.length, INLINED.length + filler.length]);
  });

  it('is waited for without holding up other pages', async () => {
    let grant;
    const room = new Promise((resolve) => (grant = resolve));
    const { site, ...first } = await fetchWith(() => room, { 'p.html': PAGE, 'own.png': IMAGE });
    const waiting = [
      first,
      ...Array.from({ length: 20 }, () => {
        const body = Object.assign(new BodyQueue(), { reserve: () => room });
        return {
          body,
          answer: site.origin.fetch({ method: 'GET', target: parseTarget('/p.html'), headers: {} }, body),
        };
      }),
    ];
    expect(String((await site.ask('/p.html')).body)).toBe(INLINED);
    expect(waiting.filter(({ body }) => body.buffered > PAGE.length)).toEqual([]);
    grant();
    await Promise.all(waiting.map(({ answer }) => answer));
    expect(new Set(waiting.map(({ body }) => String(body.peek(1e6))))).toEqual(new Set([INLINED]));
  });
});

describe('what is left alone', () => {
  const image = (headers) => ({ '/own.png': { body: IMAGE, headers } });
  const page = (headers, body = PAGE) => ({ '/p': { body, headers } });

  it.each([
    ['policy', page({ 'content-security-policy': "img-src 'self'" })],
    ['policy', page({ 'content-security-policy-report-only': 'default-src *' })],
    ['policy', page({}, `<meta http-equiv=content-security-policy content="default-src 'self'">${PAGE}`)],
    ['no-transform', page({ 'cache-control': 'no-transform' })],
    ['no-transform', image({ 'cache-control': 'no-transform' })],
    ['download', page({ 'content-disposition': 'attachment' })],
    ['encoding', page({ 'content-type': 'text/html; charset=iso-2022-jp' })],
    ['encoding', page({ 'content-encoding': 'gzip' })],
    ['other-origin', page({}, '<img src="https://example.com/own.png">')],
    ['responsive', page({}, '<img src="own.png" srcset="big.png 2x">')],
    ['responsive', page({}, `<picture>${PAGE}</picture>`)],
    ['loaded-anyway', page({}, `<link rel=preload as=image href=own.png>${PAGE}`)],
    ['loaded-anyway', page({}, `<picture><source srcset="own.png 2x"></picture>${PAGE}`)],
    ['loaded-anyway', page({}, `<div style="background: url(own.png)">${PAGE}`)],
    [
      'loaded-anyway',
      { ...page({}, `<link rel=stylesheet href=a.css>${PAGE}`), '/a.css': '.other { background: url(own.png) }' },
    ],
    ['fragment', page({}, '<img src="own.png#dark">')],
    ['styled', page({}, `<style>img[src$=".png"] { width: 50% }</style>${PAGE}`)],
    [
      'styled',
      { ...page({}, `<link rel=stylesheet href=a.css>${PAGE}`), '/a.css': '@import "b.css"', '/b.css': '[src*=own]{}' },
    ],
    ['private', { '/own.png': { status: 401 } }],
    ['private', image({ 'cache-control': 'private, max-age=60' })],
    ['private', image({ 'set-cookie': 'a=b' })],
    ['private', image({ vary: 'Accept, Cookie' })],
    ['private', image({ etag: undefined })],
    ['short-lived', { ...page({ 'cache-control': 'max-age=3600' }), ...image({ 'cache-control': 'no-cache' }) }],
    ['redirect', { '/own.png': { status: 302, headers: { location: '/login' } } }],
    ['missing', image({ 'content-type': 'text/html' })],
    ['missing', image({ 'content-type': 'image/png"onload="x' })],
    ['too-large', { '/own.png': noise(2 ** 20 + 1) }],
    ['too-large', page({ 'content-length': undefined }, PAGE + ' '.repeat(5e6))],
    ['streamed', page({ 'content-length': undefined, 'x-accel-buffering': 'no' })],
  ])('is counted as %s (%#)', async (cause, changes) => {
    const routes = { ...page({ etag: '"v1"' }), ...image({}), ...changes };
    const site = await overHttp(routes);
    const { body } = await site.ask('/p');
    expect(String(body) === routes['/p'].body).toBe(true);
    expect(site.counts).toEqual({ pages: 0, images: 0, left: { [cause]: 1 } });
  });

  it.each([
    ['unavailable', ({ socket }) => socket.destroy()],
    ['missing', undefined],
  ])('is inlined once an image is no longer %s', async (cause, route) => {
    const routes = { '/p': { body: gzipSync(PAGE), headers: { 'content-encoding': 'gzip' } }, '/own.png': route };
    const site = await overHttp(routes);
    const first = await site.ask('/p');
    expect([first.body, first.headers['content-encoding'], site.counts.left]).toEqual([
      gzipSync(PAGE),
      'gzip',
      { [cause]: 1 },
    ]);
    Object.assign(routes, { '/own.png': IMAGE });
    expect(String((await site.ask('/p', { headers: { 'if-none-match': first.headers.etag } })).body)).toBe(INLINED);
  });

  it('is passed on as it comes, where a page takes its time', async () => {
    const slow = (_, response) => response.writeHead(200, { 'content-type': 'text/html' }).write(PAGE);
    const site = await overHttp({ '/p': slow, '/own.png': IMAGE });
    const body = new BodyQueue();
    await site.origin.fetch({ method: 'GET', target: parseTarget('/p'), headers: {}, upgrade: false }, body);
    expect([String(body.peek(100)), body.ended, site.counts.left]).toEqual([PAGE, false, { streamed: 1 }]);
  });

  it('keeps its ranges and its date', async () => {
    const site = await overFolder({ 'p.html': '<p>No images', 'p.txt': PAGE, 'own.png': IMAGE });
    for (const path of ['/p.html', '/p.txt']) {
      const part = await site.ask(path, { headers: { range: 'bytes=0-2' } });
      expect([part.status, String(part.body)]).toEqual([206, '<p>']);
      const headers = { 'if-modified-since': part.headers['last-modified'] };
      expect((await site.ask(path, { headers })).status).toBe(304);
    }
  });
});
