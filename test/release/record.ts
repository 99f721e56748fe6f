// Makes the fixtures. Copy test/release and test/support into a built checkout of the release, and there run
// `npx tsx test/release/record.ts RELEASE`. What a release wrote is never recorded again from later code.
import { Redis } from 'ioredis';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { PARTS } from './interface.js';
import { startSite, visit } from './site.js';
import { fixture, openFixture, RELEASES, serveOn, STORES } from './stored.js';

const release = process.argv[2];
const { objects } = RELEASES[release];
const save = (name, value) => writeFileSync(fixture(release, name), `${JSON.stringify(value, undefined, 2)}\n`);

/** Leaves a scheme, its learned catalog and counts, an answered request and a batch that nobody has taken. */
async function fill(store) {
  const site = await startSite(objects);
  const scheduler = await serveOn(release, store, site);
  const follower = await serveOn(release, store, site);
  await visit(follower, (index) => 20 + 2 * Math.round(600 / (2 + ((index * 7) % 20))), objects);
  await follower.recompute();
  await follower.recompute();
  process.kill(scheduler.pid, 'SIGSTOP');
  await visit(follower, (index) => index % 3, objects);
  await follower.stop();
  await Promise.all([scheduler.stop('SIGKILL'), site.stop()]);
}

// The lease is left out of both: it names the machine, and has run out by the time of an upgrade.
const folder = STORES.folder();
await fill(folder);
rmSync(fixture(release, 'state'), { recursive: true, force: true });
cpSync(folder.spec.directory, fixture(release, 'state'), {
  recursive: true,
  filter: (path) => !/lease$|lock$/.test(path),
});
folder.stop();

const redis = await STORES.redis();
await fill(redis);
const client = new Redis(redis.url);
const commands = [];
for (const key of (await client.keys('*')).filter((name) => !name.endsWith('lease')).sort()) {
  const isList = (await client.type(key)) === 'list';
  const values = isList ? await client.lrangeBuffer(key, 0, -1) : [await client.getBuffer(key)];
  commands.push([isList ? 'RPUSH' : 'SET', key, ...values.map((value) => value.toString('base64'))]);
}
client.disconnect();
await redis.stop();
save('redis.json', commands);

save('served.json', { folder: await openFixture(release, 'folder'), redis: await openFixture(release, 'redis') });

const parts = {};
for (const [name, list] of Object.entries(PARTS)) parts[name] = [...new Set(await list())].sort();
save('interface.json', parts);
