import { expect, it } from 'vitest';
import { measureVisits } from '../../src/observer/measured/visits.js';
import { seededRandom } from '../support/basics.js';

/** Each of 30 pages asks for 25 files in common and one of its own. A fresh cover lengthens one request in eight. */
function shareNamed(ownLength) {
  const random = seededRandom(23);
  const covered = (length) => (random() < 1 / 8 ? length + 20 + Math.floor(random() * 256) : length);
  const common = Array.from({ length: 25 }, (_, file) => 50 + file);
  const pages = Array.from({ length: 30 }, (_, page) => {
    const views = Array.from({ length: 3 }, () => [500, -9_000, ...[...common, ownLength(page)].map(covered)]);
    return { path: `/${page}`, arrivals: views, clicks: views, links: [] };
  });
  return measureVisits(pages).arrival.guessProbability;
}

it("names pages by one file's path, among many requests that the cover changes", () => {
  expect(shareNamed((page) => 80 + page)).toBeGreaterThan(0.4);
  expect(shareNamed(() => 80)).toBeLessThan(0.1);
});

it('leaves room for doubt where every reader fared alike, and less after more views', () => {
  const widthFor = (readers) => {
    const pages = Array.from({ length: 20 }, (_, page) => {
      const views = Array.from({ length: readers }, () => [500, -9_000 * (1 + (page % 5))]);
      return { path: `/${page}`, arrivals: views, clicks: views, links: [] };
    });
    const [low, high] = measureVisits(pages).arrival.interval;
    return high - low;
  };
  expect(widthFor(12)).toBeGreaterThan(0.01);
  expect(widthFor(3)).toBeGreaterThan(2 * widthFor(12));
});
