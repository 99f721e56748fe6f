import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { TypedRecord, jsonCodec } from '../../src/store/typed-record.js';
import { sealRecord } from '../../src/store/record.js';
import { MAX_QUEUED_BATCHES, stampOf } from '../../src/store/store.js';
import { noise } from '../support/basics.js';

const LONG_MS = 60_000;
const record = (text) => sealRecord('scheme', Buffer.from(text));

async function takeAll(store) {
  const batches = [];
  for (let taken; (taken = await store.takeCounts()).length > 0;) batches.push(...taken.map(String));
  return batches;
}

/** What every store must do. `openPair` gives two replicas' connections to one empty store. */
export function storeContract(openPair) {
  it('starts empty', async () => {
    const [store] = await openPair();
    expect(await store.stamps()).toEqual({});
    expect(await store.read('scheme')).toBeUndefined();
    expect(await store.takeCounts()).toEqual([]);
  });

  it('gives another replica the exact bytes of a large record', async () => {
    const [first, second] = await openPair();
    const bytes = noise(3_000_000);
    expect(await first.write('catalog', bytes, { replaces: undefined })).toBe(true);
    expect((await second.read('catalog')).equals(bytes)).toBe(true);
    expect(await second.stamps()).toEqual({ catalog: stampOf(bytes) });
    expect(await second.write('catalog', record('next'), { replaces: stampOf(bytes) })).toBe(true);
  });

  it('lets one of several writers replace a record', async () => {
    const stores = await openPair();
    await stores[0].write('scheme', record('old'), { replaces: undefined });
    const guard = { replaces: stampOf(record('old')) };
    const won = await Promise.all([0, 1, 2, 3].map((n) => stores[n % 2].write('scheme', record(`new ${n}`), guard)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await stores[0].read('scheme')).toEqual(record(`new ${won.indexOf(true)}`));
    expect(await stores[0].write('scheme', record('late'), { replaces: undefined })).toBe(false);
  });

  it('gives the lease to one replica until that one releases it', async () => {
    const stores = await openPair();
    const won = await Promise.all(stores.map((store, n) => store.holdLease(`replica ${n}`, LONG_MS)));
    expect(won.filter(Boolean)).toHaveLength(1);
    const [holder, other] = [`replica ${won.indexOf(true)}`, `replica ${won.indexOf(false)}`];
    await stores[0].releaseLease(other);
    expect(await stores[0].holdLease(other, LONG_MS)).toBe(false);
    expect(await stores[0].holdLease(holder, LONG_MS)).toBe(true);
    await stores[1].releaseLease(holder);
    expect(await stores[0].holdLease(other, LONG_MS)).toBe(true);
  });

  it('refuses a write from a replica whose lease has run out or passed on', async () => {
    const [first, second] = await openPair();
    const write = (store, holder) => store.write('scheme', record(holder), { replaces: undefined, holder });
    await first.holdLease('first', 20);
    await sleep(60);
    expect(await write(first, 'first')).toBe(false);
    expect(await second.holdLease('second', LONG_MS)).toBe(true);
    expect(await write(first, 'first')).toBe(false);
    expect(await write(second, 'second')).toBe(true);
  });

  it('hands each batch of counts to one taker', async () => {
    const stores = await openPair();
    const batches = Array.from({ length: 40 }, (_, n) => `batch ${n}`);
    for (const [n, batch] of batches.entries()) await stores[n % 2].pushCounts(Buffer.from(batch));
    expect((await Promise.all(stores.map(takeAll))).flat().sort()).toEqual(batches.sort());
  });

  it('drops the oldest counts when nobody takes them', async () => {
    const [store] = await openPair();
    const batches = Array.from({ length: MAX_QUEUED_BATCHES + 3 }, (_, n) => String(n));
    for (const batch of batches) await store.pushCounts(Buffer.from(batch));
    expect(await takeAll(store)).toEqual(batches.slice(3));
  });

  const damaged = {
    'a flipped byte': Buffer.from(record('[1]').toString().replace('[1]', '[2]')),
    'a cut': record('[1, 2, 3]').subarray(0, 68),
    'nothing in it': Buffer.alloc(0),
    noise: noise(500),
  };
  it.each(Object.keys(damaged))('sets a record with %s aside and reports it', async (name) => {
    const [store] = await openPair();
    await store.write('scheme', damaged[name], { replaces: undefined });
    const warnings = {};
    const cell = new TypedRecord(store, 'scheme', jsonCodec(), warnings);
    expect(await cell.write('unseen')).toBe(false);
    await cell.refresh((await store.stamps()).scheme);
    expect(cell.value).toBeUndefined();
    const reports = Object.values(warnings);
    expect(reports).toEqual([expect.stringMatching(/set aside as .*scheme\.damaged-\d+/)]);
    expect(await store.read(/scheme\.damaged-\d+/.exec(reports[0])[0])).toEqual(damaged[name]);
    expect(await cell.write('rebuilt')).toBe(true);
  });

  it('refuses a record of an unknown version and leaves it untouched', async () => {
    const [store] = await openPair();
    const future = Buffer.from('sizeveil scheme 3 in a layout yet to come');
    await store.write('scheme', future, { replaces: undefined });
    const warnings = {};
    const cell = new TypedRecord(store, 'scheme', jsonCodec(), warnings);
    await expect(cell.refresh((await store.stamps()).scheme)).rejects.toMatchObject({ code: 'SIZEVEIL_STORE_VERSION' });
    expect(await cell.write('older')).toBe(false);
    expect(warnings).toEqual({});
    expect(await store.read('scheme')).toEqual(future);
  });
}
