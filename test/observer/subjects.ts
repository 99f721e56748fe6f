import { solve } from '../../src/scheme/solve.js';

export const AT_EDGE = { position: 'edge', tls: true, client: 'gzip', coverRequests: false };

export const catalogOf = (files) => ({
  keys: files.map(({ key }) => key),
  sizes: Float64Array.from(files, ({ size }) => size),
  weights: Float64Array.from(files, ({ weight = 1 }) => weight),
});

/** A website of pages `{ key, requestLength, size, weight, image, links, shared }`, where `image` is a size. */
export function websiteOf(rows, shared = []) {
  const pages = rows.map(({ key, requestLength = 10, size, image, links, shared: used }) => ({
    ...{ key, requestLength, links, shared: used },
    apart: { size, loads: image ? [{ key: `${key}.png`, size: image, requestLength: 10 }] : [] },
    inlined: { size: size + (image ?? 0), loads: [] },
  }));
  const images = pages.flatMap(({ apart }) => apart.loads);
  const site = { pages, inlined: false, shared, sharedFiles: shared.length, absorbed: images.map(({ key }) => key) };
  return { catalog: catalogOf([...rows, ...images, ...shared]), site };
}

export const solvedFor = ({ catalog }, settings) => ({ ladder: solve(catalog, settings) });

/** Pages from 3 to 60 KB, with paths of a few lengths and three links each. */
export function randomWebsite(count, random, shared = []) {
  const rows = Array.from({ length: count }, (_, page) => ({
    key: `/${page}`.padEnd(6, '_'),
    requestLength: 10 + Math.floor(3 * random()),
    size: Math.round(3_000 * 20 ** random()),
    links: [1, 7, 23].map((step) => (page + step) % count),
    shared: [...shared.keys()],
  }));
  return websiteOf(rows, shared);
}
