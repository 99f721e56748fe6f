import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { makeFolder } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { lacks } from '../support/programs.js';
import { addDocumentedUser, startRedis, startRedisCluster, startSentinels } from '../support/programs/redis.js';
import { untilTestEnds } from '../support/until.js';
import { storeContract } from './contract.js';

const PASSWORD = 'p@ss/wörd#1%';

async function open(spec, timeoutMs = 10_000) {
  const store = await openStore({ kind: 'redis', prefix: 'sizeveil', ...spec }, timeoutMs);
  onTestFinished(() => store.close());
  return store;
}

const asUser = (url) => url.replace(/\/\/(?:.*@)?/, '//sizeveil:PASSWORD@');

/** The same servers, reached as the user that the manual makes. */
async function withDocumentedUser(server, nodes) {
  await addDocumentedUser(nodes, 'Rights');
  // Each test has a prefix of its own.
  for (const node of nodes) await node.command('ACL', 'SETUSER', 'sizeveil', '~{test-*}:*', '&{test-*}:changes');
  return { ...server, url: asUser(server.url) };
}

function withServer(start) {
  const server = {};
  beforeAll(async () => void Object.assign(server, await start()));
  afterAll(() => server.stop());
  let tests = 0;
  const openPair = () => {
    const spec = { url: server.url, caFile: server.caFile, prefix: `test-${tests++}` };
    return Promise.all([open(spec), open(spec)]);
  };
  storeContract(openPair);

  it('tells other replicas of a write', async () => {
    const [writer, listener] = await openPair();
    const heard = vi.fn();
    listener.onChange(heard);
    await vi.waitFor(async () => {
      await writer.write('request', Buffer.from('1'), { replaces: (await listener.stamps()).request });
      expect(heard).toHaveBeenCalled();
    }, 10_000);
  });
  return server;
}

describe.skipIf(lacks('redis-server'))('one Redis server', () => {
  const server = withServer(startRedis);

  it('fails at once while Redis is down, and works again when it is back', async () => {
    const store = await open({ url: server.url });
    await store.holdLease('before', 60_000);
    await server.kill();
    await expect(store.stamps()).rejects.toMatchObject({ code: 'SIZEVEIL_STORE_FAILED' });
    await expect(store.stamps()).rejects.toThrow(/ECONNREFUSED/);
    await server.start();
    expect(await store.holdLease('after', 60_000)).toBe(true);
  });

  it('opens another connection when the server has closed an idle one', async () => {
    const store = await open({ url: server.url, prefix: 'idle' });
    await store.stamps();
    await server.command('CLIENT', 'KILL', 'TYPE', 'normal');
    await server.command('PING');
    expect(await store.stamps()).toEqual({});
  });

  it('gives up on a Redis that hangs', async () => {
    const store = await open({ url: server.url }, 500);
    await vi.waitFor(() => store.stamps(), 10_000);
    server.signal('SIGSTOP');
    await expect(store.stamps().finally(() => server.signal('SIGCONT'))).rejects.toThrow(/timed out/);
  });

  it('works for a user who may use its keys but no channels or admin commands', async () => {
    await server.command('ACL', 'SETUSER', 'app', 'on', '>secret', '~{sizeveil}:*', '+@all', '-@dangerous');
    const store = await open({ url: `redis://app:secret@127.0.0.1:${server.port}/3` });
    store.onChange(() => {});
    expect(await store.write('scheme', Buffer.from('x'), { replaces: undefined })).toBe(true);
    expect(await server.command('INFO', 'keyspace')).toContain('db3:keys=1');
  });
});

describe.skipIf(lacks('redis-server'))("one Redis server, as the manual's user", () => {
  const server = withServer(async () => {
    const redis = await startRedis();
    return withDocumentedUser({ ...redis, url: `${redis.url}/2` }, [redis]);
  });

  it('is refused nothing under the default prefix but the INFO that it does without', async () => {
    const store = await open({ url: server.url });
    store.onChange(() => {});
    await store.holdLease('me', 60_000);
    await store.releaseLease('me');
    await vi.waitFor(async () => expect(await server.command('PUBSUB', 'CHANNELS')).toContain('{sizeveil}:changes'));
    const refused = (await server.command('ACL', 'LOG')).map((entry) => entry[entry.indexOf('object') + 1]);
    expect(new Set(refused)).toEqual(new Set(['info']));
  });

  it('points a user who lacks a command inside a script to the manual', async () => {
    await server.command('ACL', 'SETUSER', 'scripts', 'on', '>secret', '~*', '+eval');
    const store = await open({ url: `redis://scripts:secret@127.0.0.1:${server.port}` });
    await expect(store.stamps()).rejects.toThrow('docs/stores.md has the ACL line');
  });
});

describe.skipIf(lacks('redis-server', 'openssl'))('Redis with a password and TLS', () => {
  const server = withServer(() => startRedis({ password: PASSWORD, tls: true }));

  it('names a wrong password without showing it', async () => {
    const store = await open({ url: `rediss://:hunter2@127.0.0.1:${server.port}`, caFile: server.caFile });
    const error = await store.stamps().catch((error) => error);
    expect(error.message).toMatch(/WRONGPASS/);
    expect(inspect(error, { depth: 9 }) + store.name).not.toContain('hunter2');
  });

  it('refuses a certificate that it has no reason to trust', async () => {
    await expect((await open({ url: server.url })).stamps()).rejects.toThrow(/self.signed/);
  });
});

describe.skipIf(lacks('redis-server'))(
  "a Redis Cluster of three nodes, as the manual's user, who may not ask for INFO",
  () => {
    const cluster = withServer(async () => {
      const started = await startRedisCluster();
      return withDocumentedUser(started, started.nodes);
    });

    it('spreads prefixes over the nodes', async () => {
      for (const node of cluster.nodes) expect(await node.command('DBSIZE')).toBeGreaterThan(0);
    });

    it('fails while its node is down, and works again when it is back', async () => {
      const store = await open({ url: cluster.url, cluster: true });
      await store.holdLease('before', 60_000);
      const holds = await Promise.all(cluster.nodes.map((node) => node.command('KEYS', '{sizeveil}:*')));
      const owner = cluster.nodes[holds.findIndex((keys) => keys.length > 0)];
      await owner.kill();
      await expect(store.stamps()).rejects.toMatchObject({ code: 'SIZEVEIL_STORE_FAILED' });
      await owner.start();
      await addDocumentedUser([owner], 'Rights');
      await vi.waitFor(async () => expect(await store.holdLease('after', 60_000)).toBe(true), 20_000);
    });
  },
);

describe.skipIf(lacks('redis-server', 'openssl'))("Sentinel with TLS, as the manual's users", () => {
  const folder = makeFolder();
  afterAll(folder.remove);
  const group = withServer(async () => {
    const tls = makeCertificate(folder.path);
    const started = await startSentinels({ password: 'for-servers', sentinelPassword: 'for+sentinels', tls });
    await addDocumentedUser(started.sentinels, 'Sentinel');
    return withDocumentedUser(started, started.servers);
  });
  const at = (login, end) =>
    open({ url: `rediss+sentinel://${login}127.0.0.1:${group.sentinels[0].port}/${end}`, caFile: group.caFile });

  it('takes a login for the Sentinels, and a database', async () => {
    for (const query of ['sentinelPassword=for+sentinels', 'sentinelUsername=sizeveil&sentinelPassword=PASSWORD']) {
      expect(await (await at(':for-servers@', `site/4?${query}`)).holdLease('me', 60_000)).toBe(true);
    }
    expect(await group.servers[0].command('INFO', 'keyspace')).toContain('db4:keys=1');
  });

  it.each([
    ['', 'site', /sentinel 127.0.0.1:\d+ because NOAUTH/],
    [':for-servers@', 'site?sentinelPassword=hunter2', /sentinel 127.0.0.1:\d+ because WRONGPASS/],
    [':hunter2@', 'site?sentinelPassword=for+sentinels', /^WRONGPASS/],
    ['sizeveil:PASSWORD@', 'other', /knows no primary named "other"/],
  ])('names the fault in %s.../%s', async (login, end, cause) => {
    const store = await at(login, end);
    const error = await store.stamps().catch((error) => error);
    expect(error.message).toMatch(cause);
    expect(inspect(error, { depth: 9 }) + store.name).not.toContain('hunter2');
  });

  it('refuses a certificate that it has no reason to trust', async () => {
    await expect((await open({ url: group.url })).stamps()).rejects.toThrow(/self.signed/);
  });

  it('says so when a plain URL names a Sentinel', async () => {
    const store = await open({ url: group.sentinels[0].url, caFile: group.caFile });
    await expect(store.stamps()).rejects.toThrow('this is a Sentinel');
  });

  it('leaves a primary that is still up once the Sentinels have chosen another', async () => {
    const store = await open({ url: group.url, caFile: group.caFile, prefix: 'test-switch' });
    await store.stamps();
    await vi.waitFor(() => group.sentinels[0].command('SENTINEL', 'FAILOVER', 'site'), 30_000);
    await vi.waitFor(async () => {
      await store.holdLease('me', 60_000);
      expect(await group.servers[1].command('CLIENT', 'LIST')).toMatch(/cmd=eval user=sizeveil/);
    }, 30_000);
  });
});

it.skipIf(lacks('redis-server'))('passes over a Sentinel that hangs, and needs no password for open ones', async () => {
  const group = await untilTestEnds(startSentinels({ replicas: 0, password: 'secret' }));
  const hung = await untilTestEnds(startRedis());
  hung.signal('SIGSTOP');
  const store = await open({ url: group.url.replace('@', `@127.0.0.1:${hung.port},`) });
  expect(await store.holdLease('me', 60_000)).toBe(true);
});

it.each([
  [{ url: 'redis+sentinel://:hunter2@a,b' }, /sentinel:.*\/name/],
  [{ url: 'redis+sentinel://:hunter2@a,b:x/site' }, /sentinel:.*\/name/],
  [{ url: 'redis+sentinel://:hunter2#@a/site' }, /sentinel:.*\/name/],
  [{ url: 'redis+sentinel://a/site?password=hunter2' }, /sentinelPassword/],
  [{ url: 'localhost:6379' }, /give a URL/],
  [{ url: 'redis://:hunter2#@host' }, /give a URL/],
  [{ url: 'redis://:hunter2@host/first' }, /give a URL/],
  [{ url: 'redis://host', caFile: 'ca.pem' }, /needs a rediss/],
  [{ url: 'rediss://host', caFile: 'no-such.pem' }, /cannot read the CA file/],
  [{ url: 'redis://host', prefix: 'a}b' }, /prefix/],
])('refuses the Redis settings %j', async (spec, cause) => {
  const error = await open(spec).catch((error) => error);
  expect(error).toMatchObject({ code: 'SIZEVEIL_BAD_CONFIG', message: expect.stringMatching(cause) });
  expect(error.message).not.toContain('hunter2');
});
