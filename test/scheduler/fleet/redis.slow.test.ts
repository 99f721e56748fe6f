import { describe, expect, it, onTestFinished } from 'vitest';
import { wireLength } from '../../../src/wire/length.js';
import { csvOf, waitFor, sampler, seesaw } from '../support.js';
import { eventually, sha256 } from '../../support/basics.js';
import { GZIP, rawGet } from '../../support/client.js';
import { lacks } from '../../support/programs.js';
import { addDocumentedUser, startRedis, startSentinels } from '../../support/programs/redis.js';
import { lengthsOf, makeSite, serve, startLoad } from './support.js';

const ROWS = seesaw('low');
const LENGTHS = { low: [10_800, 10_800, 11_600].map(wireLength), high: [10_000, 11_600, 11_600].map(wireLength) };

const copiesOf = (proxy) =>
  Promise.all(ROWS.map(async ({ key }) => sha256((await rawGet(proxy.url + key, { headers: GZIP })).wire)));

/** All serve `version`, byte for byte, and one of them schedules. Returns that one. */
async function converge(replicas, version) {
  const leader = await waitFor(async () => {
    const statuses = await Promise.all(replicas.map((replica) => replica.status()));
    expect(statuses).toMatchObject(replicas.map(() => ({ version, store: { connected: true } })));
    const leaders = replicas.filter((_, index) => statuses[index].store.scheduling);
    expect(leaders).toHaveLength(1);
    return leaders[0];
  });
  const copies = await copiesOf(leader);
  for (const replica of replicas) expect(await copiesOf(replica)).toEqual(copies);
  return leader;
}

describe.skipIf(lacks('redis-server'))('replicas on one Redis', () => {
  it('send identical copies, and fail no request through the loss of Redis and of the scheduler', async () => {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const { folder, args } = makeSite(ROWS);
    // Without learning, only the catalog file moves the scheme, however many requests the machine gets through.
    const start = () => serve([...args, '--redis', redis.url, '--interval', '1s', '--no-learn']);
    const tip = (end) => folder.write('catalog.csv', csvOf(seesaw(end)));

    const replicas = await Promise.all([start(), start()]);
    await converge(replicas, 1);
    const loads = new Map(replicas.map((replica) => [replica, startLoad(replica, sampler(ROWS))]));
    const underLoad = () => Promise.all([...loads.values()].map((load) => load.more(100)));
    tip('high');
    await converge(replicas, 2);

    await redis.kill();
    await underLoad();
    const latecomer = await start();
    expect((await latecomer.status()).store.connected).toBe(false);
    expect(await lengthsOf(latecomer, ROWS)).toEqual(LENGTHS.high);
    replicas.push(latecomer);
    loads.set(latecomer, startLoad(latecomer, sampler(ROWS)));
    await underLoad();

    await redis.start();
    const leader = await converge(replicas, 2);
    expect(await redis.command('EXISTS', '{sizeveil}:scheme')).toBe(1);
    await underLoad();

    await loads.get(leader).finish();
    loads.delete(leader);
    await leader.stop('SIGKILL');
    tip('low');
    const survivors = [...loads.keys()];
    await converge(survivors, 3);
    expect(await lengthsOf(survivors[0], ROWS)).toEqual(LENGTHS.low);
    await underLoad();
    for (const load of loads.values()) {
      await load.finish();
      expect([...LENGTHS.low, ...LENGTHS.high]).toEqual(expect.arrayContaining([...load.lengths]));
    }
  }, 180_000);
});

describe.skipIf(lacks('redis-server'))('replicas behind three Sentinels', () => {
  it('fail no request through the loss of the primary and a Sentinel, and go on publishing', async () => {
    const group = await startSentinels({ count: 3, password: 'secret' });
    onTestFinished(group.stop);
    await addDocumentedUser(group.servers, 'Rights');
    const { folder, args } = makeSite(ROWS);
    const url = group.url.replace(':secret', 'sizeveil:PASSWORD');
    const start = () => serve([...args, '--redis', url, '--interval', '1s', '--no-learn']);

    const replicas = await Promise.all([start(), start()]);
    await converge(replicas, 1);
    const loads = replicas.map((replica) => startLoad(replica, sampler(ROWS)));
    const underLoad = () => Promise.all(loads.map((load) => load.more(100)));
    await underLoad();
    await Promise.all([group.servers[0].kill(), group.sentinels[0].kill()]);
    await underLoad();
    await eventually(async () => (await group.servers[1].command('ROLE'))[0] === 'master', 'the failover', 120_000);
    await converge(replicas, 1);

    folder.write('catalog.csv', csvOf(seesaw('high')));
    await converge(replicas, 2);
    expect(await lengthsOf(replicas[0], ROWS)).toEqual(LENGTHS.high);
    expect(await group.servers[1].command('GET', '{sizeveil}:scheme')).toContain('"version":2');
    for (const load of loads) {
      await load.finish();
      expect([...LENGTHS.low, ...LENGTHS.high]).toEqual(expect.arrayContaining([...load.lengths]));
    }
    for (const replica of replicas) expect(replica.output()).not.toMatch(/PASSWORD|ioredis/);
  }, 180_000);
});
