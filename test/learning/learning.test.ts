import { describe, expect, it } from 'vitest';
import { MAX_LEARNED_PER_PATH, MAX_LEARNED_PER_SIZE } from '../../src/learning/admission.js';
import { Counter, MAX_KEY_LENGTH, MAX_WAITING_BATCHES, talliesOf } from '../../src/learning/counter.js';
import { emptyHistory, MIN_EVIDENCE } from '../../src/learning/history.js';
import { mergeLive } from '../../src/learning/live.js';
import { catalogOf } from '../../src/catalog/files/read-catalog.js';
import { NOTHING_STATED, statedByFile, statedByListing } from '../../src/learning/stated.js';
import { sum } from '../../src/scheme/arrays.js';
import { MAX_CANDIDATES, Traffic } from '../../src/learning/traffic.js';
import { viewOf } from '../../src/learning/view.js';
import { catalogCodec, historyCodec } from '../../src/scheduler/records/catalog-codecs.js';

const DAY_MS = 86_400_000;
const ROWS = [
  { key: '/a', size: 100, weight: 3 },
  { key: '/b', size: 200, weight: 1 },
];

const fileOf = (rows, cap = 1000) => statedByFile(catalogOf(rows), cap);
const listingOf = (sizes, rows = undefined) =>
  statedByListing(
    {
      keys: Object.keys(sizes),
      sizes: Float64Array.from(Object.values(sizes)),
      gzipSizes: Float64Array.from(Object.values(sizes), () => NaN),
    },
    rows && catalogOf(rows),
  );

/** The path from a request to the live catalog, on a clock that the test moves. */
function learner(stated = NOTHING_STATED, overrides = {}) {
  const options = { learn: true, halfLifeMs: DAY_MS, maxObjects: 1000, servesFiles: false, ...overrides };
  const counter = new Counter();
  const traffic = new Traffic(options, emptyHistory(0));
  let now = 0;
  const flush = () => counter.drain().forEach((batch) => traffic.absorb(talliesOf(batch), now));
  const run = ({ afterMs = 0, next = stated, priorId = '' } = {}) => {
    flush();
    traffic.settle((stated = next), priorId, (now += afterMs));
    const live = mergeLive(stated, traffic.history, options.learn);
    const byKey = (values) => Object.fromEntries(live.keys.map((key, row) => [key, values[row]]));
    const total = sum(live.weights);
    const share = byKey(live.weights.map((weight) => weight / total));
    return { live, size: byKey(live.sizes), gzipSize: byKey(live.gzipSizes), share };
  };
  const get = (url, size, times = 1) => {
    const [key, query = ''] = url.split('?');
    for (let done = 0; done < times; done++) counter.observe(key, query, size, undefined);
  };
  run();
  return { counter, traffic, flush, run, get };
}

describe('popularity', () => {
  it('is exactly the file’s until a request is counted', () => {
    expect([...learner(fileOf(ROWS)).run({ afterMs: 99 * DAY_MS }).live.weights]).toEqual([3, 1]);
  });

  it.each([1e-9, 1, 1e12])('moves a little for a few hundred requests, with file weights in units of %d', (unit) => {
    const site = learner(fileOf(ROWS.map((row) => ({ ...row, weight: row.weight * unit }))));
    site.get('/b', 200, 300);
    expect(site.run().share['/b']).toBeCloseTo((0.25 * MIN_EVIDENCE + 300) / (MIN_EVIDENCE + 300), 3);
  });

  it('halves old counts in one half-life', () => {
    const site = learner();
    site.get('/old', 100, 40_000);
    site.run();
    site.get('/new', 200, 20_000);
    expect(site.run({ afterMs: DAY_MS }).share['/new']).toBeCloseTo(0.5, 9);
  });

  it('stays put while no requests come, and a stray one after that does not take over', () => {
    const site = learner(fileOf(ROWS));
    site.get('/b', 200, 20_000);
    const before = site.run().share['/b'];
    expect(site.run({ afterMs: 1000 * DAY_MS }).share['/b']).toBeCloseTo(before, 9);
    site.get('/a', 100);
    expect(site.run({ afterMs: 1000 * DAY_MS }).share['/b']).toBeCloseTo(before, 3);
  });

  it('leaves the file’s weights behind, keeps some for an object nobody asks for, and heeds new weights', () => {
    const site = learner(fileOf(ROWS));
    site.get('/b', 200, MIN_EVIDENCE);
    expect(site.run({ afterMs: 100 * DAY_MS }).share['/a']).toBeCloseTo(0.005, 3);
    expect(site.run({ priorId: 'edited' }).share['/a']).toBeCloseTo(0.375, 2);
  });

  it('is fixed with learning off, while sizes of known objects are still learned', () => {
    const site = learner(fileOf(ROWS), { learn: false });
    site.get('/b', 250, 9000);
    site.get('/new', 300, 9000);
    site.counter.observe('/a', '', undefined, 40);
    const { share, size, gzipSize } = site.run();
    expect([share, size, gzipSize['/a']]).toEqual([{ '/a': 0.75, '/b': 0.25 }, { '/a': 100, '/b': 250 }, 40]);
  });
});

describe('sizes', () => {
  it('come from the listing, which also decides what exists', () => {
    const site = learner(listingOf({ '/a': 111, '/docs/index.html': 5 }, ROWS), { servesFiles: true });
    site.get('/a?v=2', 999, 5);
    site.get('/b', 200, 5);
    site.get('/docs/', 5, 5000);
    site.counter.forget('/a', '');
    const { size, share } = site.run();
    expect(size).toEqual({ '/a': 111, '/docs/index.html': 5 });
    expect(share['/docs/index.html']).toBeCloseTo(0.5, 2);
  });

  it('follow whichever of the file and traffic changed last', () => {
    const site = learner(fileOf(ROWS));
    site.counter.observe('/a', '', 125, 60);
    expect(site.run({ next: fileOf(ROWS) }).size['/a']).toBe(125);
    const { size, gzipSize } = site.run({ next: fileOf([{ key: '/a', size: 170 }]) });
    expect([size, gzipSize]).toEqual([{ '/a': 170 }, { '/a': NaN }]);
  });

  it('are taken at their largest while they keep changing, and at their latest once settled', () => {
    const site = learner(fileOf(ROWS));
    const sizes = [90, 80, 150, 70, 120, 60].map((size) => (site.get('/a', size), site.run().size['/a']));
    expect(sizes).toEqual([90, 80, 150, 150, 150, 150]);
    site.get('/a', 60, 16);
    expect(site.run().size['/a']).toBe(60);
  });

  it('known in one encoding give no object in the other, or one marked as a guess', () => {
    const site = learner(fileOf([{ key: '/page.html', size: 900 }]));
    for (let times = 0; times < 2; times++) site.counter.observe('/app.js', '', undefined, 880);
    const { live } = site.run();
    expect(viewOf(live, 'identity', () => true).keys).toEqual(['/page.html']);
    expect(viewOf(live, 'gzip', () => true)).toMatchObject({ keys: ['/page.html', '/app.js'], guessed: new Set([0]) });
  });
});

describe('objects', () => {
  it('drop out on a 404 and come back with a 200, and a made-up query cannot drop them', () => {
    const site = learner(fileOf(ROWS));
    site.counter.forget('/a', '');
    site.counter.forget('/b', 'id=nope');
    expect(site.run().live.keys).toEqual(['/b']);
    site.get('/a', 100);
    expect(site.run().live.keys).toEqual(['/a', '/b']);
  });

  it('drop out after long disuse, unless the file names them', () => {
    const site = learner(fileOf(ROWS));
    site.get('/new', 300, 2);
    expect(site.run({ afterMs: 3 * DAY_MS }).live.keys).toEqual(['/a', '/b', '/new']);
    expect(site.run({ afterMs: 2 * DAY_MS }).live.keys).toEqual(['/a', '/b']);
  });

  it('are the most popular where the file is over the cap', () => {
    expect(fileOf([...ROWS, { key: '/c', size: 1, weight: 2 }], 2).keys).toEqual(['/a', '/c']);
  });

  it('are one under every query of the same size, and two where a repeated query has another size', () => {
    const site = learner(fileOf([...ROWS, { key: '/img?id=a%20b', size: 700, weight: 0 }]), { learnQueries: true });
    for (let n = 0; n < 5000; n++) site.get(`/b?t=${n}`, 200);
    for (let n = 0; n < 50; n++) site.get(`/a?echo=${n}`, 101 + (n % 5));
    site.get('/a?width=large', 400, 2);
    site.get('/img?id=a%20b', 710);
    const { size, share } = site.run();
    expect(size).toEqual({ '/a': 100, '/b': 200, '/img?id=a b': 710, '/a?width=large': 400 });
    expect(share['/b']).toBeCloseTo(0.62, 2);
  });

  it('survive being stored', () => {
    const site = learner(fileOf(ROWS));
    site.counter.observe('/a', '', 125, 60);
    site.get('/ü\n', 300, 2);
    const catalog = { ...site.run().live, listedAt: 7 };
    expect(catalogCodec.decode(catalogCodec.encode(catalog))).toEqual(catalog);
    expect(historyCodec.decode(historyCodec.encode(site.traffic.history))).toEqual(site.traffic.history);
  });
});

describe('made-up names', () => {
  it('take bounded memory and no place in the catalog', () => {
    const site = learner();
    site.get('/real', 100, 2);
    site.run();
    for (let n = 0; n < 2 * MAX_CANDIDATES; n++) site.get(`/made-up/${n}`, 101 + (n % 7));
    site.get(`/${'x'.repeat(MAX_KEY_LENGTH)}`, 102, 5);
    expect(site.run().live.keys).toEqual(['/real']);
    expect(site.traffic.candidates.size).toBe(MAX_CANDIDATES);
  });

  it('cannot grow the counter while nothing drains it', () => {
    const counter = new Counter();
    for (let n = 0; n < 20_000; n++) counter.forget(`/${n}`.padEnd(MAX_KEY_LENGTH, 'x'), '');
    expect(counter.drain()).toHaveLength(MAX_WAITING_BATCHES);
  });

  it('are no cover for the page that the origin answers them with, however often they come', () => {
    const site = learner(fileOf(ROWS));
    for (let n = 0; n < 500; n++) site.get(`/made-up/${n}`, 100, 3);
    const { live } = site.run();
    expect(live.keys).toHaveLength(2 + MAX_LEARNED_PER_SIZE);
    expect(viewOf(live, 'identity', () => false).keys).toEqual(['/a', '/b']);
  });

  it('are capped for each path', () => {
    const site = learner(fileOf(ROWS));
    for (let n = 0; n < 2 * MAX_LEARNED_PER_PATH; n++) site.get(`/a?n=${n}`, 1000 + n, 2);
    expect(site.run().live.keys).toHaveLength(2 + MAX_LEARNED_PER_PATH);
  });

  it('cannot push an object out of a full catalog', () => {
    const site = learner(fileOf(ROWS), { maxObjects: 5 });
    site.get('/learned', 300, 2);
    site.run();
    for (let n = 0; n < 100; n++) site.get(`/made-up/${n}`, 1000 + n, 50);
    const { keys } = site.run().live;
    expect([keys.slice(0, 3), keys.length]).toEqual([['/a', '/b', '/learned'], 5]);
  });
});
