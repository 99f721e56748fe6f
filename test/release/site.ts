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

export const startSite = () =>
  startOrigin(({ url }, response) => {
    const body = OBJECTS.get(url) ?? Buffer.alloc(0);
    const type = url.endsWith('.txt') ? 'text/plain' : 'application/octet-stream';
    response.writeHead(OBJECTS.has(url) ? 200 : 404, { 'content-type': type, 'content-length': body.length });
    response.end(body);
  });

/** Fetches each object `timesOf(index)` times, as a gzip client and an identity client by turns. */
export async function visit(proxy, timesOf) {
  for (const [index, path] of [...OBJECTS.keys()].entries()) {
    for (let done = 0; done < timesOf(index); done++) await rawGet(proxy.url + path, { headers: done % 2 ? {} : GZIP });
  }
}
