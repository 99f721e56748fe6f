import { describe, expect, it } from 'vitest';
import { wireLength } from '../../../src/wire/length.js';
import { noise } from '../../support/basics.js';
import { startBucket } from '../../support/bucket.js';
import { rawGet } from '../../support/client.js';
import { lacks } from '../../support/programs.js';
import { startRedis } from '../../support/programs/redis.js';
import { untilTestEnds } from '../../support/until.js';
import { lengthsOf, serve } from './support.js';

const PLAYLIST = '#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n0.ts\n#EXTINF:4,\n1.ts\n#EXT-X-ENDLIST\n';
const SEGMENTS = { 'a/0.ts': 20_000, 'a/1.ts': 50_000, 'b/0.ts': 30_000, 'b/1.ts': 40_000 };
const SPREAD_MS = 3000;

describe.skipIf(lacks('redis-server'))('two replicas on Redis, before a bucket,', () => {
  it('share video crowds, and drop from their caches within three seconds what is purged or listed as changed', async () => {
    const objects = { 'news.txt': 'one', 'a/list.m3u8': PLAYLIST, 'b/list.m3u8': PLAYLIST };
    for (const [key, size] of Object.entries(SEGMENTS)) objects[key] = noise(size);
    const [bucket, redis] = await Promise.all([startBucket(objects), startRedis()].map(untilTestEnds));
    const flags = [...bucket.flags, '--redis', redis.url, '--video-crowd', '2'];
    const start = (workers) =>
      serve([...flags, '--cache', '8MiB', '--cache-control', 'max-age=3600', '--workers', workers], bucket);
    const leader = await start('1');
    const follower = await start('2');

    const rows = Object.keys(SEGMENTS).map((key) => ({ key: `/${key}` }));
    for (const replica of [leader, follower])
      expect(await lengthsOf(replica, rows)).toEqual([30_000, 50_000, 30_000, 50_000].map(wireLength));

    // Workers take new connections in turn.
    async function answers() {
      const seen = new Set();
      for (const { url } of [leader, follower, follower]) {
        const { status, body } = await rawGet(`${url}/news.txt`);
        seen.add(status === 200 ? String(body) : status);
      }
      return [...seen];
    }
    const purge = () => fetch(`${leader.adminUrl}/purge?key=/news.txt`, { method: 'POST' });
    const purgeAll = () => fetch(`${follower.adminUrl}/purge?prefix=/`, { method: 'POST' });
    for (const [next, tell] of [
      ['two', leader.recompute],
      ['six', purge],
      ['ten', purgeAll],
      [404, follower.recompute],
    ]) {
      await answers();
      const cached = objects['news.txt'];
      if (next === 404) delete objects['news.txt'];
      else objects['news.txt'] = next;
      expect(await answers()).toEqual([cached]);
      await tell();
      await expect.poll(answers, { timeout: SPREAD_MS }).toEqual([next]);
    }
  });
});
