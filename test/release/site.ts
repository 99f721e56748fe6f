import { lookup } from 'mime-types';
import { noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { prose } from '../support/site.js';

/** Sizes close enough to share rungs, in an order that the grid splits badly. */
const BINARY = Array.from({ length: 16 }, (_, index) => [`/${index}.bin`, noise(Math.round(10_000 * 1.03 ** index))]);

export const OBJECTS = new Map([
  ...BINARY,
  ['/caf%C3%A9%20menu.bin', noise(10_450)],
  ['/0.bin?width=2', noise(12_345)],
  ['/a.txt', prose(30_000)],
  ['/b.txt', prose(31_000)],
]);

const PAGES = Array.from({ length: 9 }, (_, index) => `/${'p'.repeat(1 + (index % 3))}${index}.html`);
const page = (text) => Buffer.from(`<!doctype html><link rel="icon" href="data:,">${text}`);

/** A website to crawl. Every third page has an image. */
export const WEBSITE = new Map([
  ['/', page(PAGES.map((path) => `<a href="${path}">.</a>`).join(''))],
  ...PAGES.map((path, index) => [
    path,
    page(`${index % 3 ? '' : `<img src="${index}.png">`}${prose(4_000 + 450 * index)}`),
  ]),
  ...[0, 3, 6].map((index) => [`/${index}.png`, noise(20_000 + 700 * index)]),
]);

export const startSite = (objects = OBJECTS) =>
  startOrigin(({ url }, response) => {
    const body = objects.get(url) ?? Buffer.alloc(0);
    const type = lookup(url === '/' ? 'html' : url) || 'application/octet-stream';
    response.writeHead(objects.has(url) ? 200 : 404, { 'content-type': type, 'content-length': body.length });
    response.end(body);
  });

/** Fetches each object `timesOf(index)` times, as a gzip client and an identity client by turns. */
export async function visit(proxy, timesOf, objects = OBJECTS) {
  for (const [index, path] of [...objects.keys()].entries()) {
    for (let done = 0; done < timesOf(index); done++) await rawGet(proxy.url + path, { headers: done % 2 ? {} : GZIP });
  }
}
