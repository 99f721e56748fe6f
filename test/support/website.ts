import { contentType } from 'mime-types';
import { extname } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import { SiteListing } from '../../src/visits/site/site-listing.js';
import { noise, seededRandom, sha256 } from './basics.js';
import { startOrigin } from './origin.js';
import { prose } from './site.js';

/** A square of coloured noise. */
export function png(side, seed = side) {
  const chunk = (type, data) => {
    const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
    bytes.writeUInt32BE(data.length);
    bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
    return bytes;
  };
  const header = Buffer.from('00000000000000000802000000', 'hex');
  for (const at of [0, 4]) header.writeUInt32BE(side, at);
  const rows = noise(side * (1 + 3 * side), seed).map((byte, at) => (at % (1 + 3 * side) === 0 ? 0 : byte));
  const chunks = [chunk('IHDR', header), chunk('IDAT', deflateSync(rows)), chunk('IEND', Buffer.alloc(0))];
  return Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), ...chunks]);
}

/** Pages with a logo and a stylesheet in common. Every third has one to three images of its own. */
export function websiteFiles(pages) {
  const random = seededRandom(pages);
  const files = { 'site.css': '@import "more.css";', 'more.css': 'img { margin: 3px }', 'logo.png': png(30) };
  // With no icon, a browser asks for one at moments of its own choosing.
  const head = '<!doctype html><link rel="icon" href="data:,">';
  const start = head + '<link rel="stylesheet" href="/site.css"><a href="/"><img src="/logo.png"></a>';
  let links = '';
  for (let index = 1; index < pages; index++) {
    const name = `${'page'.padEnd(4 + Math.floor(random() * 24), '-name')}-${index}.html`;
    const images = Array.from({ length: index % 3 === 0 ? 1 + ((index / 3) % 3) : 0 }, (_, at) => {
      files[`images/${index}-${at}.png`] = png(30 + Math.floor(random() * 30), `${index} ${at}`);
      return `<img src="images/${index}-${at}.png">`;
    });
    files[name] = `${start}${images.join('')}<p>${prose(6_000 + Math.floor(random() * 40_000))}`;
    links += `<a href="${name}">${index}</a> `;
  }
  return { 'index.html': start + links, ...files };
}

/** Twelve pages with paths of one length, also under HPACK. `extra` gives what each has beside its links. */
export function equalPages(extra, head = '') {
  const names = [...'aceiost012'].map((letter) => `a${letter}`).concat('ca', 'ea');
  const links = names.map((name) => `<a href="/docs/${name}.html">.</a>`).join('');
  const start = `<!doctype html><link rel="icon" href="data:,">${head}<ul class="menu"><li>${links}</ul>`;
  const pages = names.map((name, index) => [
    `docs/${name}.html`,
    `${start}${extra(index)}${prose(6_000 + 30 * index)}`,
  ]);
  return { 'index.html': start, ...Object.fromEntries(pages) };
}

/** Its pages differ only in the images that their stylesheet loads for them. */
export function styledSite() {
  const extras = ['', '<ul><li>a</ul>', '<ul><li><ul><li>a</ul></ul>', '<div class="note">a</div>'];
  return {
    ...equalPages((index) => extras[index % 4], '<link rel="stylesheet" href="/site.css">'),
    ...Object.fromEntries(['dot', 'ring', 'note', 'unused'].map((name, at) => [`art/${name}.png`, png(4 + 5 * at)])),
    'site.css': `ul { list-style-image: url(art/dot.png) } ul ul { list-style-image: url(art/ring.png) }
      ul.menu { list-style: none } .note { background: url(art/note.png) } .draft { background: url(art/unused.png) }`,
  };
}

/** An HTTP origin for `routes`, by path: a body, `{ status, headers, body }`, or a handler. It logs what it is asked. */
export async function startWebsite(routes, tls) {
  const asked = [];
  const origin = await startOrigin((request, response) => {
    const { method, url, headers } = request;
    response.once('finish', () => (entry.status = response.statusCode));
    const entry = { method, url, headers, status: 0 };
    asked.push(entry);
    const route = routes[url] ?? routes['*'] ?? { status: 404, body: 'no' };
    if (typeof route === 'function') return route(request, response);
    const {
      status = 200,
      body = '',
      ...given
    } = typeof route === 'string' || Buffer.isBuffer(route) ? { body: route } : route;
    const etag = `"${sha256(body).slice(0, 12)}"`;
    if (status === 200 && headers['if-none-match'] === etag) return response.writeHead(304, { etag }).end();
    const type = contentType(extname(url.split('?')[0]) || '.html');
    const all = { 'content-type': type, 'content-length': Buffer.byteLength(body), etag, ...given.headers };
    response.writeHead(status, Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)));
    response.end(body);
  }, tls);
  return { ...origin, asked };
}

export const CRAWL = { maxPages: 1_000, maxBytes: 2 ** 30, maxTimeMs: 50_000, connections: 4, obeyRobots: true };

/** A whole listing, with its objects by key. */
export async function listSite(spec, options = {}, onProgress = undefined) {
  const listing = new SiteListing(spec, { compress: true, crawl: CRAWL, ...options }, onProgress);
  const objects = {};
  for await (const { key, size, gzipSize = size } of listing) objects[key] = { size, gzipSize };
  return { objects, keys: Object.keys(objects).sort(), map: listing.map, warnings: listing.warnings };
}
