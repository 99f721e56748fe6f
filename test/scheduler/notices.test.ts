import { expect, it } from 'vitest';
import { EVERYTHING, mergeEvictions } from '../../src/catalog/eviction.js';
import { MAX_KEPT_EVICTIONS } from '../../src/scheduler/notices.js';
import { MAX_PAST_SCHEMES, pastCodec, withPastScheme } from '../../src/scheduler/records/past-schemes.js';
import { Replica } from '../../src/scheduler/replica.js';
import { resolveSettings } from '../../src/scheme/settings.js';
import { MemoryStore } from '../../src/store/memory.js';
import { seededRandom } from '../support/basics.js';

/** Replicas on one store, which `fleet.store` replaces and `fleet.down` makes fail. */
async function startFleet(count) {
  const fleet = { store: new MemoryStore(), down: false };
  const methodOf = (_, name) =>
    name === 'name'
      ? 'memory'
      : (...args) => (fleet.down ? Promise.reject(new Error('down')) : fleet.store[name](...args));
  fleet.replicas = Array.from({ length: count }, () => {
    const replica = Object.assign(new Replica(new Proxy({}, { get: methodOf }), resolveSettings({}), 60_000), {
      heard: [],
    });
    replica.onNotice = (notice) => replica.heard.push(notice.eviction ?? notice.kind);
    return replica;
  });
  fleet.sync = () => Promise.all(fleet.replicas.map((replica) => replica.sync()));
  await fleet.sync();
  return fleet;
}

const evict = (replica, key) => replica.notices.post({ kind: 'evict', eviction: { keys: [key], prefixes: [] } });

it('gives every purge to every replica once, whoever posts while the store comes and goes', async () => {
  const fleet = await startFleet(4);
  const random = seededRandom(1);
  const keys = Array.from({ length: 60 }, (_, n) => `/${n}`);
  for (const key of keys) {
    evict(fleet.replicas[Math.floor(random() * 4)], key);
    fleet.down = random() < 0.3;
    if (random() < 0.5) await fleet.sync();
  }
  fleet.down = false;
  await fleet.sync().then(fleet.sync);
  for (const { heard } of fleet.replicas) expect(heard.flatMap(({ keys }) => keys).sort()).toEqual(keys.toSorted());
  expect(new Set(fleet.replicas.map(({ secret }) => secret)).size).toBe(1);
});

it('evicts everything on a replica that has missed purges, or whose store has lost them', async () => {
  const fleet = await startFleet(2);
  const [busy, absent] = fleet.replicas;
  for (let n = 0; n <= MAX_KEPT_EVICTIONS; n++) await (evict(busy, `/${n}`), busy.sync());
  await absent.sync();
  expect(absent.heard).toEqual([EVERYTHING]);
  const { secret } = busy;
  fleet.store = new MemoryStore();
  await fleet.sync().then(fleet.sync);
  expect(absent.heard).toEqual([EVERYTHING, EVERYTHING]);
  expect(absent.secret).toBe(secret);
});

it('passes a request to forget on once, and keeps it through later purges', async () => {
  const fleet = await startFleet(2);
  const [first, second] = fleet.replicas;
  first.notices.post({ kind: 'forget' });
  evict(second, '/a');
  await fleet.sync().then(fleet.sync);
  for (const { heard } of fleet.replicas) expect(heard.filter((notice) => notice === 'forget')).toHaveLength(1);
  expect(second.notices.forgetId).toBe(first.notices.forgetId);
});

it('names the common folder in place of too many keys', () => {
  const keys = Array.from({ length: 1001 }, (_, n) => `/img/${n % 7}/${n}.jpg`);
  expect(mergeEvictions({ keys, prefixes: [] })).toEqual({ keys: [], prefixes: ['/img/'] });
  expect(mergeEvictions({ keys, prefixes: ['/im'] })).toEqual(EVERYTHING);
});

it('keeps the newest past schemes, and none from before the versions began again', () => {
  const scheme = (version) => ({ version, bytes: Buffer.from(`scheme\n${version}`) });
  let past = [];
  for (let version = 0; version < 40; version++) past = withPastScheme(past, scheme(version));
  expect(pastCodec.decode(pastCodec.encode(past))).toEqual(
    Array.from({ length: MAX_PAST_SCHEMES }, (_, n) => scheme(39 - n)),
  );
  expect(withPastScheme(past, scheme(1))).toEqual([scheme(1)]);
});
