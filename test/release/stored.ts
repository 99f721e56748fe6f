import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../../dist/store/open.js';
import { eventually, makeFolder } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startRedis } from '../support/programs/redis.js';
import { startServe } from '../support/serve.js';
import { OBJECTS, startSite, WEBSITE } from './site.js';

/** What each release served while its fixtures were recorded. 1.0 is commit 8e8b13f, and 1.1 is 794cb43. */
export const RELEASES = {
  '1.0': { objects: OBJECTS, flags: [] },
  1.1: { objects: WEBSITE, flags: ['--crawl', '--crowd', '3', '--no-compress'] },
};

export const fixture = (release, name) => join(import.meta.dirname, release, name);
export const readFixture = (release, name) => JSON.parse(readFileSync(fixture(release, name), 'utf8'));

/** With this half-life the fixtures' objects stay learned for centuries, and their popularity barely moves. */
const HALF_LIFE_DAYS = 36_500;

export const serveOn = (release, store, site) =>
  startServe(['--origin', site.url, '--half-life', `${HALF_LIFE_DAYS}d`, ...RELEASES[release].flags, ...store.args]);

/** Each kind of store, empty, and how to fill it with what the release left. */
export const STORES = {
  folder() {
    const { path, remove } = makeFolder();
    return {
      args: ['--state-dir', path],
      spec: { kind: 'file', directory: path },
      fill: (release) => cpSync(fixture(release, 'state'), path, { recursive: true }),
      stop: remove,
    };
  },
  async redis() {
    const redis = await startRedis();
    return {
      ...redis,
      args: ['--redis', redis.url],
      spec: { kind: 'redis', url: redis.url, prefix: 'sizeveil' },
      async fill(release) {
        for (const [command, key, ...values] of readFixture(release, 'redis.json')) {
          await redis.command(command, key, ...values.map((value) => Buffer.from(value, 'base64')));
        }
      },
    };
  },
};

async function viewOf(proxy, paths) {
  const { version, publishedAt, evaluations } = await proxy.status();
  const objects = {};
  for (const path of paths) {
    const query = new URLSearchParams({ key: decodeURIComponent(path) });
    const { share, size, distribution, gzip } = await (await fetch(`${proxy.adminUrl}/distribution?${query}`)).json();
    const paddedSizes = [distribution, gzip?.distribution].map((sizes) => sizes?.[0].paddedSize);
    objects[path] = [share?.toFixed(9), size, gzip?.size, ...paddedSizes].join(' ');
  }
  return { version, publishedAt, leakage: evaluations?.gzip.current.mutualInformation.toFixed(6), objects };
}

/**
 * What `serve` makes of a fixture. While another holds the lease it reads the scheme, the report and the catalog.
 * With the lease it reads the counts and the waiting batch.
 */
export async function openFixture(release, kind) {
  const { objects } = RELEASES[release];
  const [store, site] = await Promise.all([STORES[kind](), startSite(objects)]);
  const other = await openStore(store.spec, 10_000);
  let proxy;
  try {
    await store.fill(release);
    await other.holdLease('another replica', 600_000);
    proxy = await serveOn(release, store, site);
    const following = await viewOf(proxy, objects.keys());
    const visits = (await proxy.status()).visits?.guessProbability?.toFixed(6);
    await other.releaseLease('another replica');
    await eventually(async () => (await proxy.status()).store.scheduling, 'the lease');
    await proxy.recompute();
    const scheduling = await viewOf(proxy, objects.keys());
    const sent = {};
    for (const path of objects.keys()) {
      // How far text compresses depends on the version of zlib.
      if (!path.endsWith('.txt')) sent[path] = (await rawGet(proxy.url + path, { headers: GZIP })).wire.length;
    }
    return { following, visits, scheduling, sent, damaged: /damaged/.test(proxy.output()) };
  } finally {
    await proxy?.stop('SIGKILL');
    other.close?.();
    await Promise.all([store.stop(), site.stop()]);
  }
}

/** Gives `found` the recorded shares and leakage, where they differ by no more than the fixture's age explains. */
export function lessAgeing(found, recorded) {
  const days = (Date.now() - new Date(recorded.following.publishedAt)) / 86_400_000;
  const drift = 1 - 0.5 ** (days / HALF_LIFE_DAYS) + 1e-6;
  const settled = (now = '', then = '') => {
    const [figure, old] = [now.split(' ')[0], then.split(' ')[0]];
    return Math.abs(figure - old) <= drift * old ? now.replace(figure, old) : now;
  };
  const { leakage, objects } = found.scheduling;
  const shares = Object.entries(objects).map(([path, line]) => [
    path,
    settled(line, recorded.scheduling.objects[path]),
  ]);
  const figures = { leakage: settled(leakage, recorded.scheduling.leakage), objects: Object.fromEntries(shares) };
  return { ...found, scheduling: { ...found.scheduling, ...figures } };
}
