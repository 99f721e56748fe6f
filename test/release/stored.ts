import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../../dist/store/open.js';
import { eventually, makeFolder } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startRedis } from '../support/programs/redis.js';
import { startServe } from '../support/serve.js';
import { OBJECTS, startSite } from './site.js';

export const FIXTURES = join(import.meta.dirname, '1.0');
export const readFixture = (name) => JSON.parse(readFileSync(join(FIXTURES, name), 'utf8'));

/**
 * The fixtures hold too few requests to decay, and with this half-life their objects stay learned for centuries.
 * So they give the same figures at any age.
 */
export const serveOn = (store, site) => startServe(['--origin', site.url, '--half-life', '36500d', ...store.args]);

/** Each kind of store, empty, and how to fill it with what the release left. */
export const STORES = {
  folder() {
    const { path, remove } = makeFolder();
    return {
      args: ['--state-dir', path],
      spec: { kind: 'file', directory: path },
      fill: () => cpSync(join(FIXTURES, 'state'), path, { recursive: true }),
      stop: remove,
    };
  },
  async redis() {
    const redis = await startRedis();
    return {
      ...redis,
      args: ['--redis', redis.url],
      spec: { kind: 'redis', url: redis.url, prefix: 'sizeveil' },
      async fill() {
        for (const [command, key, ...values] of readFixture('redis.json')) {
          await redis.command(command, key, ...values.map((value) => Buffer.from(value, 'base64')));
        }
      },
    };
  },
};

async function viewOf(proxy) {
  const { version, publishedAt, evaluations } = await proxy.status();
  const objects = {};
  for (const path of OBJECTS.keys()) {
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
export async function openFixture(kind) {
  const [store, site] = await Promise.all([STORES[kind](), startSite()]);
  const other = await openStore(store.spec, 10_000);
  let proxy;
  try {
    await store.fill();
    await other.holdLease('another replica', 600_000);
    proxy = await serveOn(store, site);
    const following = await viewOf(proxy);
    await other.releaseLease('another replica');
    await eventually(async () => (await proxy.status()).store.scheduling, 'the lease');
    await proxy.recompute();
    const scheduling = await viewOf(proxy);
    const sent = {};
    for (const path of OBJECTS.keys()) {
      // How far text compresses depends on the version of zlib.
      if (!path.endsWith('.txt')) sent[path] = (await rawGet(proxy.url + path, { headers: GZIP })).wire.length;
    }
    return { following, scheduling, sent, damaged: /damaged/.test(proxy.output()) };
  } finally {
    await proxy?.stop('SIGKILL');
    other.close?.();
    await Promise.all([store.stop(), site.stop()]);
  }
}
