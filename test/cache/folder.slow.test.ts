import { renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { wireLength } from '../../src/wire/length.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { prose } from '../support/site.js';
import { untilTestEnds } from '../support/until.js';

const PROMISED_MS = 1_000;

async function serve(files, ...args) {
  const folder = makeFolder(files);
  const agent = new http.Agent({ keepAlive: true });
  onTestFinished(() => (agent.destroy(), folder.remove()));
  const proxy = await untilTestEnds(startServe(['--origin', folder.path, ...args]));
  const get = (name, headers = GZIP) => rawGet(`${proxy.url}/${name}`, { headers, agent });
  /** The third is answered with a prepared response. */
  const getHot = async (name, headers) => (await get(name, headers), await get(name, headers), get(name, headers));
  return { folder, proxy, get, getHot, counts: async () => (await proxy.status()).traffic.cache };
}

describe("a folder's cache", () => {
  // A file that is read often is checked in the background, and any other when it is next asked for.
  it.each([1, 3])('serves a replaced, rewritten, deleted or relinked file anew within a second (%i)', async (rounds) => {
    const names = ['renamed', 'rewritten', 'deleted', 'linked'];
    const { folder, get, getHot, counts } = await serve(Object.fromEntries(names.map((name) => [name, 'old'])));
    const at = (name) => join(folder.path, name);
    const outside = makeFolder({ secret: 'new' });
    onTestFinished(outside.remove);
    for (const name of names) for (let round = 0; round < rounds; round++) await getHot(name);
    expect(await counts()).toMatchObject({ hits: 12 * rounds - 4, misses: 4 });

    const { mtime } = statSync(at('renamed'));
    utimesSync(folder.write('next', 'new'), mtime, mtime);
    renameSync(at('next'), at('renamed'));
    folder.write('rewritten', 'new');
    rmSync(at('deleted'));
    rmSync(at('linked'));
    symlinkSync(join(outside.path, 'secret'), at('linked'));
    await sleep(PROMISED_MS);
    const answers = [];
    for (const name of names)
      answers.push(await get(name).then(({ status, body }) => (status === 200 ? String(body) : status)));
    expect(answers).toEqual(['new', 'new', 404, 404]);
  });

  it('does not let a link make a dotfile known by its own name', async () => {
    const { folder, getHot, get } = await serve({ '.data/page': 'page' });
    symlinkSync('.data/page', join(folder.path, 'page'));
    expect([(await getHot('page')).status, (await get('.data/page')).status]).toEqual([200, 404]);
  });

  it('gives each kind of client what it gets with no cache', async () => {
    const files = { 'a.js': prose(30_000), 'b.js': prose(32_000), 'c.tgz': noise(200_000), d: noise(210_000) };
    const [cached, plain] = [await serve(files), await serve(files, '--cache', '0')];
    const clients = [
      GZIP,
      {},
      { 'accept-encoding': 'br' },
      { 'accept-encoding': 'gzip, br' },
      { via: 'front' },
      { ...GZIP, authorization: 'a' },
      { range: 'bytes=5-' },
      { connection: 'close' },
    ];
    const seen = ({ status, total, wire, headers }) => [
      status,
      total,
      wire.toString('base64'),
      Object.keys(headers).sort(),
    ];
    for (const name of ['a.js', 'c.tgz']) {
      for (const headers of clients)
        expect(seen(await cached.getHot(name, headers))).toEqual(seen(await plain.get(name, headers)));
    }
    expect(await plain.counts()).toBeUndefined();
  });

  it('takes a new scheme at once, and counts hits towards popularity', async () => {
    const { folder, proxy, get, getHot } = await serve({ a: noise(10_000), b: noise(50_000) });
    for (let round = 0; round < 10; round++) await getHot('a');
    folder.write('c', noise(10_900));
    for (let round = 0; round < 10; round++) await getHot('c');
    expect((await getHot('a')).wire.length).toBe(wireLength(10_000));
    await proxy.recompute();
    expect((await get('a')).wire.length).toBe(wireLength(10_900));
    // The starting weights stand for 5,000 requests.
    expect(((await proxy.shareOf('a')) - (await proxy.shareOf('b'))) * 5_063).toBeCloseTo(33, 0);
  });

  it('keeps the body and draws afresh in per-request mode', async () => {
    const { get, counts } = await serve({ a: noise(10_000), b: noise(10_500) }, '--algorithm', 'p-alpaca');
    const lengths = new Set();
    for (let round = 0; round < 60; round++) lengths.add((await get('a')).wire.length);
    expect([lengths, (await counts()).misses]).toEqual([new Set([10_000, 10_500].map(wireLength)), 1]);
  });

  it('stays within its bound, padded copies included', async () => {
    const files = Object.fromEntries(Array.from({ length: 40 }, (_, index) => [index, noise(50_000 + index)]));
    const { proxy, getHot } = await serve(files, '--cache', '500KB');
    let most = 0;
    for (const [name, bytes] of Object.entries(files)) {
      for (const headers of [GZIP, {}]) expect((await getHot(name, headers)).body.equals(bytes)).toBe(true);
      most = Math.max(most, (await proxy.metrics()).sizeveil_cache_bytes);
    }
    expect(most).toBeGreaterThan(250_000);
    expect(most).toBeLessThanOrEqual(500_000);
  });

  it('holds 25 MB of files in its default 32 MiB, however they are padded', async () => {
    const fileAt = (index) =>
      index % 5 ? [`${index}.jpg`, noise(245_000 + 100 * index)] : [`${index}.js`, prose(250_000 + index)];
    const files = Object.fromEntries(Array.from({ length: 100 }, (_, index) => fileAt(index)));
    const { get, counts } = await serve(files);
    for (const headers of [GZIP, GZIP, {}])
      for (const [name, bytes] of Object.entries(files))
        expect((await get(name, headers)).body.equals(bytes)).toBe(true);
    expect(await counts()).toMatchObject({ misses: 100, hits: 200 });
  });

  it.each([[[]], [['--no-tls-padding']]])('gives a hit the records of a miss, with %j', async (flags) => {
    const tls = makeSecrets();
    onTestFinished(tls.remove);
    const sizes = [300, 20_000, 70_000, 1_000_000];
    const files = sizes.flatMap((size) => [size, Math.floor(size * 1.08)].map((each) => [each, noise(each)]));
    const { proxy, counts } = await serve(Object.fromEntries(files), ...tls.flags, ...flags);
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    for (const [index, size] of sizes.entries()) {
      const miss = await client.get(`/${files[2 * index + 1][0]}`);
      for (const headers of [{}, {}, {}, GZIP, GZIP]) {
        const { records, body } = await client.get(`/${size}`, { headers });
        expect([records, body.equals(noise(size))]).toEqual([miss.records, true]);
      }
    }
    expect((await counts()).hits).toBe(4 * sizes.length);
  });
});
