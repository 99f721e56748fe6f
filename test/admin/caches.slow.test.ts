import { rmSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { HOOK_ATTEMPTS } from '../../src/scheduler/timing.js';
import { paddedSize } from '../../src/scheme/ladder.js';
import {
  csvOf,
  request,
  rungsOf,
  scratch,
  seesaw,
  SEESAW_RUNGS,
  startScheduler,
  waitFor,
  zipfRows,
} from '../scheduler/support.js';
import { startOrigin } from '../support/origin.js';
import { untilTestEnds } from '../support/until.js';
import { adminOf, siteOf } from './support.js';

const inFolder = (folder) => ({ kind: 'file', directory: `${folder.path}/state` });

describe('GET /changes', () => {
  it('lists the keys that new settings moved, with their share of the traffic, and warns of old copies', async () => {
    const catalog = zipfRows(300);
    const options = { catalog, store: inFolder(scratch()), behindFront: true };
    const before = await startScheduler({ ...options, settings: { budget: 0.05 } });
    expect(before.status().oldCopies).toBeUndefined();
    // As in a rolling update, the new replica solves for itself until the old one gives up the lease.
    const assets = { pattern: '/assets/**', headers: { 'cache-control': 'max-age=60, s-maxage=7200' } };
    const originOptions = { cacheControl: 'max-age=600', pathHeaders: [assets] };
    const after = await startScheduler({ ...options, originOptions, settings: { budget: 0.055 } });
    await before.stop();
    await after.recompute();

    const moved = catalog.filter(
      ({ size }) => paddedSize(before.ladders.gzip, size) !== paddedSize(after.ladders.gzip, size),
    );
    const weightOf = (rows) => rows.reduce((total, { weight }) => total + weight, 0);
    const keys = moved.map(({ key }) => key);
    const admin = adminOf([siteOf(after)]);
    expect(keys.length).toBeGreaterThan(0);
    expect(keys.length).toBeLessThan(250);
    expect(await admin.get('/changes?since=1')).toEqual({ since: 1, version: 2, all: false, keys, paths: keys });
    const status = await admin.get('/status');
    expect(status.changedShare).toBeCloseTo(weightOf(moved) / weightOf(catalog), 6);
    expect(status.oldCopies).toEqual({ until: status.publishedAt + 7_200_000 });
    expect(status.warnings).toContainEqual(expect.stringContaining('/changes?since=1'));
  });

  it('counts every version between, and lists all keys for a version that it does not know', async () => {
    const still = { key: '/still.bin', size: 900_000, weight: 1 };
    const named = (end) =>
      csvOf([...seesaw(end), still])
        .replace('/low.bin', '/a%20b/index.html')
        .replace('/middle.bin', '/m?x=1');
    const folder = scratch({ 'catalog.csv': named('low') });
    const scheduler = await startScheduler({ catalog: `${folder.path}/catalog.csv`, behindFront: true, frontTtlMs: 0 });
    const admin = adminOf([siteOf(scheduler)]);
    for (const end of ['high', 'low']) await (folder.write('catalog.csv', named(end)), admin.post('/recompute'));
    expect(await admin.get('/changes?since=1')).toEqual({
      since: 1,
      version: 3,
      all: false,
      keys: ['/a b/index.html', '/m?x=1'],
      paths: ['/a%20b/index.html', '/m', '/a%20b/', '/a%20b/index'],
    });
    expect((await admin.get('/changes?since=3')).keys).toEqual([]);
    expect(await admin.get('/changes?since=9')).toMatchObject({ all: true, keys: { length: 4 } });
    expect((await admin.ask('GET', '/changes?since=-1')).statusCode).toBe(400);
    expect(scheduler.status().oldCopies).toBeUndefined();
  });
});

it('tells --on-publish of each version, gives up after its attempts, and then covers the gap', async () => {
  const receiver = { status: 503, posts: [] };
  const { url } = await untilTestEnds(
    startOrigin(async (request, response) => {
      receiver.posts.push({ ...(await json(request)), authorization: request.headers.authorization });
      response.writeHead(receiver.status).end();
    }),
  );
  const folder = scratch({ 'catalog.csv': csvOf(seesaw('low')) });
  const onPublish = `${url.replace('//', '//user:p%40ss@')}/hidden-path`;
  const scheduler = await startScheduler({ catalog: `${folder.path}/catalog.csv`, intervalMs: 100, onPublish });
  await waitFor(() => expect(scheduler.status().warnings).toEqual([expect.stringMatching(/scheme 1 .* answered 503/)]));
  expect(receiver.posts).toHaveLength(HOOK_ATTEMPTS);
  expect(scheduler.logged.join()).not.toMatch(/hidden-path|p%40ss/);

  Object.assign(receiver, { status: 204, posts: [] });
  folder.write('catalog.csv', csvOf(seesaw('high')));
  await waitFor(() => expect(scheduler.status().warnings).toEqual([]));
  folder.write('catalog.csv', csvOf(seesaw('low')));
  await waitFor(() =>
    expect(receiver.posts).toMatchObject([
      { version: 2, since: 0, changes: '/changes?since=0', authorization: `Basic ${btoa('user:p@ss')}` },
      { version: 3, since: 2, changedShare: expect.closeTo(0.9) },
    ]),
  );
});

it('evicts on every replica what is purged, and what a listing sees change', async () => {
  const folder = scratch({ 'site/grows': 'a', 'site/goes': 'b', 'site/stays': 'c' });
  const options = { origin: { kind: 'folder', root: `${folder.path}/site` }, store: inFolder(folder) };
  const replicas = [await startScheduler(options), await startScheduler(options)];
  const heard = replicas.map(() => []);
  replicas.forEach((replica, at) => replica.onEvict((eviction) => heard[at].push(eviction)));
  const admin = adminOf([siteOf(replicas[1])]);

  const purged = { keys: ['/a b', '/page', '/page?x=1'], prefixes: ['/img/'] };
  expect(await admin.post('/purge?key=https://example.org/a%2520b&key=page%3Fx%3D1&prefix=/img/')).toEqual(purged);
  await replicas[0].recompute();
  folder.write('site/grows', 'aa');
  rmSync(`${folder.path}/site/goes`);
  await replicas[0].recompute();
  await admin.post('/recompute');
  for (const evictions of heard) expect(evictions).toEqual([purged, { keys: ['/grows', '/goes'], prefixes: [] }]);
  for (const url of ['/purge', '/purge?prefix=']) expect((await admin.ask('POST', url)).statusCode).toBe(400);
});

it('forgets a load test on every replica, once, with the counts that were still on their way', async () => {
  const options = { catalog: seesaw('low'), store: inFolder(scratch()) };
  const [leader, follower] = [await startScheduler(options), await startScheduler(options)];
  const hammer = (replica) => request(replica, () => seesaw('low')[2], 50_000);
  hammer(leader);
  await leader.recompute();
  expect(rungsOf(leader)).toEqual(SEESAW_RUNGS.high);

  [leader, follower].forEach(hammer);
  expect(await adminOf([siteOf(follower)]).post('/forget')).toMatchObject({ published: true, version: 3 });
  expect(rungsOf(follower)).toEqual(SEESAW_RUNGS.low);
  expect((await follower.find('/high.bin')).share).toBeCloseTo(0.1, 9);

  hammer(leader);
  await Promise.all([leader.stop(), follower.stop()]);
  expect((await (await startScheduler(options)).find('/high.bin')).share).toBeGreaterThan(0.8);
});

it.each(['POST /purge?key=/a', 'POST /forget', 'GET /changes?since=0'])('%s needs the admin token', async (line) => {
  const { ask } = adminOf([siteOf(await startScheduler())], 'secret');
  const [method, url] = line.split(' ');
  expect((await ask(method, url)).statusCode).toBe(401);
  expect((await ask(method, url, { authorization: 'Bearer wrong' })).statusCode).toBe(401);
  expect((await ask(method, url, { authorization: 'Bearer secret' })).statusCode).toBe(200);
});
