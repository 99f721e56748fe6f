import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { eventually, freePort, makeFolder, PROJECT_ROOT } from '../basics.js';
import { makeCertificate } from '../certificate.js';
import { findProgram } from '../programs.js';

const SLOT_COUNT = 16384;

/**
 * A Redis of its own that saves nothing, so `start` after `kill` brings it back empty on the same port.
 * `tls` is true or a certificate. With `sentinel`, the lines of its configuration, it is a Sentinel.
 */
export async function startRedis({ password = undefined, tls = false, flags = [], sentinel = undefined } = {}) {
  const folder = makeFolder();
  const port = await freePort();
  const certificate = tls === true ? makeCertificate(folder.path) : tls || undefined;
  const args = ['--bind', '127.0.0.1', '--save', '', '--dir', folder.path, ...flags];
  if (sentinel) args.unshift(folder.write('sentinel.conf', sentinel.join('\n')), '--sentinel');
  if (password) args.push('--requirepass', password);
  if (certificate) {
    args.push('--port', '0', '--tls-port', String(port), '--tls-auth-clients', 'no');
    args.push('--tls-replication', 'yes', '--tls-ca-cert-file', certificate.certFile);
    args.push('--tls-cert-file', certificate.certFile, '--tls-key-file', certificate.keyFile);
  } else args.push('--port', String(port));

  let child;
  const redis = {
    port,
    url: `${tls ? 'rediss' : 'redis'}://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    caFile: certificate?.certFile,
    async command(name, ...values) {
      const options = { password, tls: certificate && { ca: certificate.cert }, retryStrategy: null };
      const client = new Redis(port, '127.0.0.1', options).on('error', () => {});
      try {
        return await client.call(name, ...values);
      } finally {
        client.disconnect();
      }
    },
    async start() {
      child = spawn(findProgram('redis-server'), args, { stdio: 'ignore' });
      await eventually(() => redis.command('PING'), 'Redis');
    },
    signal: (name) => child.kill(name),
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    async stop() {
      await redis.kill();
      folder.remove();
    },
  };
  await redis.start();
  return redis;
}

/** Three primaries that share the slots. */
export async function startRedisCluster() {
  const nodes = [];
  for (let index = 0; index < 3; index++) {
    const busPort = await freePort();
    const node = await startRedis({ flags: ['--cluster-enabled', 'yes', '--cluster-port', String(busPort)] });
    const edge = (third) => Math.floor((third * SLOT_COUNT) / 3);
    await node.command('CLUSTER', 'ADDSLOTSRANGE', edge(index), edge(index + 1) - 1);
    await node.command('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    for (const other of nodes) await other.command('CLUSTER', 'MEET', '127.0.0.1', node.port, busPort);
    nodes.push(node);
  }
  const isUp = async (node) => (await node.command('CLUSTER', 'INFO')).includes('cluster_state:ok');
  await eventually(async () => (await Promise.all(nodes.map(isUp))).every(Boolean), 'the cluster');
  return { url: nodes[0].url, nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}

/** A primary named `site`, its replicas, and Sentinels of which a majority decides. */
export async function startSentinels({
  replicas = 1,
  count = 1,
  password = undefined,
  sentinelPassword = undefined,
  tls = undefined,
} = {}) {
  const flags = ['--repl-diskless-sync-delay', '0', ...(password ? ['--masterauth', password] : [])];
  const primary = await startRedis({ password, tls, flags });
  const follow = () =>
    startRedis({ password, tls, flags: [...flags, '--replicaof', '127.0.0.1', String(primary.port)] });
  const servers = [primary, ...(await Promise.all(Array.from({ length: replicas }, follow)))];
  await eventually(async () => (await primary.command('INFO')).split('state=online').length > replicas, 'replication');
  const sentinel = [
    `sentinel monitor site 127.0.0.1 ${primary.port} ${Math.floor(count / 2) + 1}`,
    'sentinel down-after-milliseconds site 1500',
    'sentinel failover-timeout site 4000',
    ...(password ? [`sentinel auth-pass site ${password}`] : []),
  ];
  const watch = () => startRedis({ password: sentinelPassword, tls, sentinel });
  const sentinels = await Promise.all(Array.from({ length: count }, watch));
  const knowsAll = async (node) =>
    (await node.command('INFO', 'sentinel')).includes(`slaves=${replicas},sentinels=${count}`);
  await eventually(async () => (await Promise.all(sentinels.map(knowsAll))).every(Boolean), 'the Sentinels');
  const hosts = sentinels.map(({ port }) => `127.0.0.1:${port}`).join();
  return {
    url: `${tls ? 'rediss' : 'redis'}+sentinel://${password ? `:${password}@` : ''}${hosts}/site`,
    caFile: tls?.certFile,
    servers,
    sentinels,
    stop: () => Promise.all([...sentinels, ...servers].map((node) => node.stop())),
  };
}

/** Makes a user on each node by the manual's `ACL SETUSER` line under `heading`. Its login is `sizeveil:PASSWORD`. */
export async function addDocumentedUser(nodes, heading) {
  const manual = readFileSync(join(PROJECT_ROOT, 'docs/stores.md'), 'utf8');
  const [line] = /^ACL SETUSER .*/m.exec(manual.split(`# ${heading}\n`)[1]);
  for (const node of nodes) await node.command(...line.split(' '));
}
