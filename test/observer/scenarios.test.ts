import { describe, expect, it } from 'vitest';
import { observe } from '../../src/observer/observe.js';
import { bySegmentOf } from '../../src/observer/search/video-crowd.js';
import { groupTitles } from '../../src/video/grouping.js';
import { filesOf, randomTitles } from '../video/titles.js';
import { seededRandom } from '../support/basics.js';
import { AT_EDGE, catalogOf, solvedFor, websiteOf } from './subjects.js';

const ALIKE = { lengthOf: () => 1 };
const AS_IT_IS = { lengthOf: ({ size }) => size };
const figuresOf = ({ scenarios }) =>
  Object.fromEntries(
    Object.entries(scenarios).map(([name, { guessProbability }]) => [name, +guessProbability.toFixed(6)]),
  );
const filesNamed = (keys, sizeOf = () => 1_000) => ({
  catalog: catalogOf(keys.map((key, at) => ({ key, size: sizeOf(at) }))),
});
const tenKeys = Array.from({ length: 10 }, (_, at) => `/${at}`);

describe('object', () => {
  it("counts the request's length", () => {
    expect(figuresOf(observe(filesNamed(['/a', '/b', '/cc', '/dd']), AT_EDGE, ALIKE))).toEqual({ object: 0.5 });
  });

  it('counts a cover only for a client that keeps cookies', () => {
    const guessFor = (client) =>
      observe(filesNamed(['/a', '/bb']), { ...AT_EDGE, client, coverRequests: true }, ALIKE).headline.guessProbability;
    expect([guessFor('gzip'), guessFor('identity')]).toEqual([expect.closeTo(0.5 + 0.5 / 256, 9), 1]);
  });

  it('sees the true size where a client without gzip gets no padding', () => {
    const subject = filesNamed(tenKeys, (at) => 1e6 + 20_000 * at);
    const padding = solvedFor(subject, { crowd: 10 });
    const program = { ...AT_EDGE, client: 'identity' };
    expect(observe(subject, program, padding)).toMatchObject({
      headline: { guessProbability: expect.closeTo(0.1) },
      bareShare: 0,
    });
    expect(observe(subject, { ...program, position: 'cdn', tls: false }, padding)).toMatchObject({
      headline: { guessProbability: expect.closeTo(1), poor: true },
      bareShare: expect.closeTo(0.9),
    });
  });

  it('is not green while one object is named with certainty', () => {
    const subject = filesNamed(tenKeys, (at) => (at === 0 ? 9_000 : 1_000));
    expect(observe(subject, AT_EDGE, AS_IT_IS)).toMatchObject({ level: 'partial', named: { count: 1 } });
  });

  it('is poor when much of the real traffic goes bare', () => {
    const levelAt = (bareShare) => observe(filesNamed(tenKeys), { ...AT_EDGE, bareShare }, ALIKE).level;
    expect([levelAt(0.05), levelAt(0.4)]).toEqual(['protected', 'poor']);
  });
});

describe('a website', () => {
  const pages = tenKeys.map((key, at) => ({ key, size: 5_000, requestLength: 10 + (at % 2) }));
  const covered = { ...AT_EDGE, coverRequests: true };

  it('has no cover on arrival, and leads with its worst scenario', () => {
    const observation = observe(websiteOf(pages), covered, AS_IT_IS);
    expect(figuresOf(observation)).toMatchObject({ arrival: 0.2, 'next-page': expect.closeTo(0.1, 2) });
    expect(observation.headline).toEqual({ scenario: 'arrival', guessProbability: expect.closeTo(0.2), poor: false });
    expect(observation.level).toBe('protected');
  });

  it('shows the Referer of a page that loads files, unless a cover comes first', () => {
    // Both paths take 4 bytes in HPACK: 26 and 30 bits.
    const rows = (shared) => ['/aaaa', '/bbbb'].map((key) => ({ key, size: 5_000, requestLength: 5, shared }));
    const arrivalOf = (shared, deployment) =>
      figuresOf(observe(websiteOf(rows(shared), [{ key: '/site.css', size: 900 }]), deployment, AS_IT_IS)).arrival;
    expect(arrivalOf([0], AT_EDGE)).toBe(1);
    expect(arrivalOf([0], { ...covered, position: 'cdn', tls: false })).toBe(1);
    expect([arrivalOf([], AT_EDGE), arrivalOf([0], covered)]).toEqual([0.5, 0.5]);
  });

  it('shows on arrival the shared files that a later page finds in the cache', () => {
    const rows = pages.map((page, at) => ({ ...page, requestLength: 10, shared: at < 5 ? [0] : [] }));
    const observation = observe(websiteOf(rows, [{ key: '/math.css', size: 900 }]), AT_EDGE, AS_IT_IS);
    expect(figuresOf(observation)).toMatchObject({ arrival: 0.2, 'next-page': 0.1 });
  });

  it('is not green while one page is named with certainty, and says why', () => {
    const { level, named } = observe(
      websiteOf([...pages, { key: '/long', size: 5_000, requestLength: 30 }]),
      covered,
      AS_IT_IS,
    );
    expect({ level, named }).toMatchObject({
      level: 'partial',
      named: { count: 1, of: 11, reasons: { 'request-length': 1 } },
    });
  });

  it('does not count on a cover that the pages forbid', () => {
    const { catalog, site } = websiteOf(pages);
    const blocked = { catalog, site: { ...site, gaps: [{ cause: 'cover-blocked', pages: 10 }] } };
    const behindCdn = { ...covered, position: 'cdn', tls: false };
    expect(figuresOf(observe({ catalog, site }, behindCdn, AS_IT_IS))['next-page']).toBeCloseTo(0.125, 2);
    expect(figuresOf(observe(blocked, behindCdn, AS_IT_IS))['next-page']).toBe(0.2);
  });

  it('counts the cost of pages that may not be compressed', () => {
    const { catalog, site } = websiteOf(pages);
    const subject = { catalog, site: { ...site, pages: site.pages.map((page) => ({ ...page, directSize: 1_250 })) } };
    expect(observe(subject, AT_EDGE, solvedFor(subject)).cost).toMatchObject({
      multiplier: expect.closeTo(4),
      pageMultiplier: expect.closeTo(4),
      causes: ['uncompressed'],
    });
  });

  it('counts the cost of files that the cover makes a browser fetch again', () => {
    const rows = pages.map((page) => ({ ...page, shared: [0] }));
    const subject = websiteOf(rows, [{ key: '/app.js', size: 20_000, variesOnCookie: true }]);
    expect(observe(subject, covered, solvedFor(subject)).cost).toMatchObject({
      pageMultiplier: expect.closeTo(5),
      arrivalMultiplier: expect.closeTo(1),
      causes: ['vary-cookie'],
    });
  });
});

describe('map-view', () => {
  const keys = Array.from({ length: 25 }, (_, at) => `/9/${100 + (at % 5)}/${100 + Math.floor(at / 5)}.png`);

  it('takes the nine tiles of a view in any order', () => {
    // Each of the nine views holds the middle tile, and only one holds the corner.
    const withLarge = (large) =>
      figuresOf(
        observe(
          filesNamed(keys, (at) => (at === large ? 2_000 : 1_000)),
          AT_EDGE,
          AS_IT_IS,
        ),
      );
    expect([withLarge(12)['map-view'], withLarge(0)['map-view']]).toEqual([
      expect.closeTo(1 / 9, 5),
      expect.closeTo(2 / 9, 5),
    ]);
  });

  it('does not take dated paths for tiles', () => {
    expect(Object.keys(figuresOf(observe(filesNamed(['/2026/01/05', '/2026/01/06']), AT_EDGE, ALIKE)))).toEqual([
      'object',
    ]);
  });
});

describe('sequence', () => {
  it('goes by the order, the number and the weights of the requests', () => {
    const sequences = [['/0', '/1'], ['/2', '/3'], ['/1', '/0'], ['/0']].map((keys, at) => ({ keys, weight: at + 1 }));
    const subject = { ...filesNamed(tenKeys, (at) => 1_000 * (1 + (at % 2))), sequences };
    expect(observe(subject, AT_EDGE, AS_IT_IS).scenarios.sequence).toMatchObject({
      guessProbability: expect.closeTo(0.9),
      prefixBits: [1, 1],
    });
  });
});

describe('video', () => {
  const titles = randomTitles(8, 30, seededRandom(1));
  const subjectOf = (some) => ({ catalog: catalogOf(some.flatMap(filesOf)), titles: some });
  const grouped = (some) => ({ ...solvedFor(subjectOf(some)), bySegment: bySegmentOf(groupTitles(some, 4).table) });

  it('names titles that a ladder hides as single segments', () => {
    const { headline, scenarios } = observe(subjectOf(titles), AT_EDGE, solvedFor(subjectOf(titles), { budget: 0.05 }));
    expect(headline).toMatchObject({ scenario: 'video', guessProbability: expect.closeTo(1), poor: true });
    expect(scenarios.object.guessProbability).toBeLessThan(0.2);
  });

  it('names one title in four under crowds of four', () => {
    expect(figuresOf(observe(subjectOf(titles), AT_EDGE, grouped(titles))).video).toBe(0.25);
  });

  it('names the title that its length singles out', () => {
    const some = [...titles.slice(1), ...randomTitles(1, 31, seededRandom(2), { prefix: 'x' })];
    const { named, level } = observe(subjectOf(some), AT_EDGE, grouped(some));
    expect(named).toMatchObject({
      count: 1,
      exposed: expect.arrayContaining([expect.objectContaining({ key: '/x0/master.m3u8', reason: 'title-length' })]),
    });
    expect(level).not.toBe('protected');
  });

  it('is not green beside DASH, which it cannot judge', () => {
    const { level, gaps } = observe(filesNamed([...tenKeys, '/a.mpd']), AT_EDGE, ALIKE);
    expect({ level, gaps }).toEqual({ level: 'partial', gaps: [{ cause: 'dash', pages: 1, example: '/a.mpd' }] });
  });
});

it('takes the cover to be used up behind a CDN, after an arrival and after a page with files of its own', () => {
  const rows = [10, 20, 30, 40].map((requestLength, at) => ({ key: `/${at}`, size: 5_000, requestLength }));
  const nextPage = (subject, position, coverRequests) =>
    observe(subject, { ...AT_EDGE, position, coverRequests }, solvedFor(subject)).scenarios['next-page']
      .guessProbability;
  for (const [image, stale] of [
    [undefined, 1 / 4],
    [100, 1 / 4 + 3 / 16],
  ]) {
    const subject = websiteOf(rows.with(0, { ...rows[0], image }));
    const [covered, bare] = [nextPage(subject, 'edge', true), nextPage(subject, 'edge', false)];
    expect(covered).toBeLessThan(0.6 * bare);
    expect(nextPage(subject, 'cdn', true)).toBeCloseTo((1 - stale) * covered + stale * bare, 9);
  }
});
