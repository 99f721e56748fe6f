import { readdirSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { emptyHistory } from '../../src/learning/history.js';
import { digestedName } from '../../src/learning/queries.js';
import { historyCodec } from '../../src/scheduler/records/catalog-codecs.js';
import { sealRecord } from '../../src/store/record.js';
import { scratch, startScheduler, waitFor } from './support.js';

const TYPED = '/index.php?search=rare illness';
const CATALOG = [
  { key: '/index.php', size: 5000 },
  { key: '/index.php?title=Main Page', size: 9000 },
];

/** Every record in a state folder, unpacked. */
const contentsOf = (directory) =>
  readdirSync(directory)
    .filter((name) => !/^(?:lock|draft)/.test(name))
    .map((name) => readFileSync(`${directory}/${name}`).subarray(64))
    .map((body) => (body[0] === 0x1f ? gunzipSync(body) : body).toString())
    .join('\n');

const csvOf = async (scheduler) => text(await scheduler.exportCatalog());
const inFolder = (directory, rest = {}) => ({ catalog: CATALOG, store: { kind: 'file', directory }, ...rest });

function search(scheduler, times) {
  for (let done = 0; done < times; done++) scheduler.observe('/index.php', 'search=rare%20illness', 7000, 7000);
}

it('keeps what readers typed out of the store and the catalog, and counts it as one object on all replicas', async () => {
  const { path } = scratch();
  const leader = await startScheduler(inFolder(path));
  const [follower, leaving] = await Promise.all([0, 1].map(() => startScheduler(inFolder(path))));
  search(leaving, 1);
  await leaving.stop();
  expect(contentsOf(path)).not.toContain('illness');
  search(leader, 1);
  follower.observe('/index.php', 'title=Main%20Page', 9100, 9100);
  await follower.recompute();

  const csv = await csvOf(follower);
  expect(csv.match(/index\.php%3Fsizeveil-digest%3D[\w-]{22},7000/g)).toHaveLength(1);
  expect(csv).toMatch(/title%3DMain%20Page,9100/);
  for (const replica of [leader, follower]) expect(await replica.find(TYPED)).toMatchObject({ size: 7000 });
  expect(await follower.find('/index.php?search=other')).toBeUndefined();
  await Promise.all([leader.stop(), follower.stop()]);
  expect(contentsOf(path)).toContain('sizeveil-digest');
  expect(contentsOf(path) + csv + leader.logged.join() + JSON.stringify(leader.status())).not.toContain('illness');
});

it('opens queries that an earlier release stored with their counts, and stores them as digests from then on', async () => {
  const folder = scratch();
  const history = { ...emptyHistory(Date.now()), requests: 5000 };
  const size = [7000, 7000, 16, 0];
  const seen = { count: 5000, fresh: 0, seenAt: Date.now(), size, gzipSize: size, gone: false, statedSize: null };
  history.objects.set(TYPED, seen);
  folder.write('traffic', sealRecord('traffic', historyCodec.encode(history)));
  expect(contentsOf(folder.path)).toContain('illness');

  const scrubbing = await startScheduler(inFolder(folder.path));
  expect((await scrubbing.find(TYPED)).share).toBeCloseTo(0.5, 2);
  await waitFor(() => expect(contentsOf(folder.path)).not.toContain('illness'));
  await scrubbing.stop();

  const keeping = await startScheduler(inFolder(folder.path, { learnQueries: true }));
  search(keeping, 1);
  await keeping.recompute();
  expect(await csvOf(keeping)).toContain('illness');
  expect(await csvOf(keeping)).not.toContain('digest');
  expect((await keeping.find(TYPED)).share).toBeCloseTo(0.5, 2);
});

it('makes a digest that depends on the secret, and hides all after the first question mark', () => {
  expect(digestedName(TYPED, 'one')).not.toBe(digestedName(TYPED, 'two'));
  expect(digestedName(digestedName(TYPED, 'one'), 'two')).toBe(digestedName(TYPED, 'one'));
  expect(digestedName(`/a?typed${digestedName('?x', 'one')}`, 'one')).not.toContain('typed');
  expect(digestedName('/a', 'one')).toBe('/a');
});
