import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { lacks } from '../support/programs.js';
import { startRedis, startRedisCluster } from '../support/programs/redis.js';
import { waitFor, request, rungsOf, sampler, seesaw, SEESAW_RUNGS, startScheduler } from './support.js';

const isScheduling = (scheduler) => scheduler.status().store.scheduling;
const versionsOf = (...schedulers) => schedulers.map((scheduler) => scheduler.status().version);

async function sharesCountsAndSchemes(store) {
  const options = { catalog: seesaw('low'), store };
  const [leader, follower] = [await startScheduler(options), await startScheduler(options)];
  expect([leader, follower].map(isScheduling)).toEqual([true, false]);
  request(follower, sampler(seesaw('high')), 20_000);
  expect(await follower.recompute()).toMatchObject({ published: true, version: 2 });
  expect(follower.ladders).toEqual(leader.ladders);
  expect(rungsOf(follower)).toEqual(SEESAW_RUNGS.high);
  expect(follower.status().evaluations.gzip.suite).toHaveLength(9);
  expect((await follower.find('/high.bin')).share).toBeCloseTo(0.5, 1);

  await leader.stop();
  expect(await follower.recompute()).toMatchObject({ published: false, version: 2 });
  expect(isScheduling(follower)).toBe(true);
  expect((await follower.find('/high.bin')).share).toBeCloseTo(0.5, 1);
}

describe.skipIf(lacks('redis-server'))('replicas on Redis', () => {
  let redis;
  let prefixes = 0;
  beforeAll(async () => void (redis = await startRedis({ password: 'hunter2' })));
  afterAll(() => redis.stop());
  const freshStore = () => ({ kind: 'redis', url: redis.url, prefix: `site-${prefixes++}` });
  const quickly = () => ({ catalog: seesaw('low'), store: freshStore(), intervalMs: 500 });

  it('share counts, schemes and reports, and hand the lease on', () => sharesCountsAndSchemes(freshStore()));

  it('do so on a cluster too', async () => {
    const cluster = await startRedisCluster();
    onTestFinished(cluster.stop);
    await sharesCountsAndSchemes({ kind: 'redis', url: cluster.url, prefix: 'site' });
  });

  it('do so over TLS with a password', async () => {
    const secure = await startRedis({ password: 'hunter2', tls: true });
    onTestFinished(secure.stop);
    await sharesCountsAndSchemes({ kind: 'redis', url: secure.url, caFile: secure.caFile, prefix: 'site' });
  });

  it('keep to their own settings without taking turns to publish', async () => {
    const options = quickly();
    const wide = await startScheduler({ ...options, settings: { maxFactor: 2 } });
    const narrow = await startScheduler(options);
    await sleep(3 * options.intervalMs);
    expect([rungsOf(wide), rungsOf(narrow)]).toEqual([[11_600], SEESAW_RUNGS.low]);
    expect(wide.status().version).toBe(1);
    expect(narrow.status().warnings).toEqual([expect.stringMatching(/other settings \(pop, max factor 2/)]);

    await wide.stop();
    const another = await startScheduler(options);
    await waitFor(() => {
      expect([narrow, another].flatMap((one) => one.status().warnings)).toEqual([]);
      expect(versionsOf(narrow, another)).toEqual([2, 2]);
    });
  });

  it('put their scheme back into an emptied Redis, ahead of one solved during the outage', async () => {
    const options = quickly();
    const [leader, follower] = [await startScheduler(options), await startScheduler(options)];
    request(leader, sampler(seesaw('high')), 20_000);
    await waitFor(() => expect(versionsOf(leader, follower)).toEqual([2, 2]));

    await redis.kill();
    await leader.stop();
    const newcomer = await startScheduler(options);
    expect(rungsOf(newcomer)).toEqual(SEESAW_RUNGS.low);
    expect(newcomer.status()).toMatchObject({
      store: { connected: false },
      warnings: [expect.stringMatching(/Redis/)],
    });
    expect(await follower.recompute()).toEqual({ published: false, reason: 'the store cannot be reached', version: 2 });

    await redis.start();
    await waitFor(() => expect([follower, newcomer].filter(isScheduling)).toHaveLength(1));
    // The counts died with the leader and Redis. What they taught must not be undone by the catalog file alone.
    expect(await newcomer.recompute()).toMatchObject({ published: false, version: 2 });
    expect([rungsOf(follower), rungsOf(newcomer)]).toEqual([SEESAW_RUNGS.high, SEESAW_RUNGS.high]);
    request(newcomer, sampler(seesaw('low')), 20_000);
    await waitFor(() => expect(versionsOf(follower, newcomer)).toEqual([3, 3]));
    expect(JSON.stringify([follower, newcomer].map((one) => [one.logged, one.status()]))).not.toContain('hunter2');
  });

  it('leave alone a record of an unknown version that appears while they run', async () => {
    const options = quickly();
    const scheduler = await startScheduler(options);
    const key = `{${options.store.prefix}}:scheme`;
    await redis.command('SET', key, 'sizeveil scheme 3 and more');
    await waitFor(() => expect(scheduler.status().warnings.join()).toMatch(/format version 3/));
    expect([isScheduling(scheduler), rungsOf(scheduler)]).toEqual([false, SEESAW_RUNGS.low]);
    expect(await redis.command('GET', key)).toBe('sizeveil scheme 3 and more');
  });
});
