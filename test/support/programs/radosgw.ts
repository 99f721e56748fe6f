import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { vi } from 'vitest';
import { freePort, makeFolder } from '../basics.js';

export const RADOSGW_PROGRAMS = ['radosgw', 'ceph-mon', 'ceph-osd'];

/** A real S3 server: Ceph's gateway over one monitor and one in-memory disk, all on loopback. */
export async function startRadosgw() {
  const folder = makeFolder();
  const [s3Port, monitorPort, firstDiskPort] = await Promise.all([freePort(), freePort(), freePort()]);
  const [cluster, disk, monitor] = [randomUUID(), randomUUID(), `v2:127.0.0.1:${monitorPort}`];
  const inside = (name) => join(folder.path, name);
  const settings = {
    fsid: cluster,
    mon_host: monitor,
    ...Object.fromEntries(['public_addr', 'cluster_addr'].map((name) => [name, '127.0.0.1'])),
    ms_bind_port_min: firstDiskPort,
    ms_bind_port_max: firstDiskPort + 200,
    ...Object.fromEntries(['cluster', 'service', 'client'].map((party) => [`auth_${party}_required`, 'none'])),
    ms_mon_client_mode: 'crc',
    ...Object.fromEntries(['size', 'min_size', 'pg_num', 'pgp_num'].map((name) => [`osd_pool_default_${name}`, 1])),
    osd_crush_chooseleaf_type: 0,
    osd_objectstore: 'memstore',
    mon_allow_pool_size_one: true,
    mon_data_avail_crit: 1,
    ...Object.fromEntries(
      ['mon_data', 'osd_data', 'rgw_data', 'run_dir', 'crash_dir'].map((name) => [name, inside(name)]),
    ),
    admin_socket: inside('run_dir/$name.asok'),
    log_file: inside('$name.log'),
    mon_cluster_log_file: inside('cluster.log'),
    rgw_frontends: `beast endpoint=127.0.0.1:${s3Port}`,
    rgw_thread_pool_size: 8,
  };
  for (const name of ['mon_data', 'osd_data', 'rgw_data', 'run_dir', 'crash_dir']) mkdirSync(inside(name));
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
  const env = { ...process.env, CEPH_CONF: folder.write('ceph.conf', `[global]\n${lines.join('')}`) };

  const daemons = [];
  const run = (program, ...args) => promisify(execFile)(program, args, { env, timeout: 90_000 });
  const start = (program, ...args) => {
    const child = spawn(program, ['-f', ...args], { env, stdio: 'ignore' });
    daemons.push({ child, exited: once(child, 'exit') });
  };
  async function stop() {
    for (const { child } of daemons) child.kill('SIGKILL');
    await Promise.all(daemons.map(({ exited }) => exited));
    folder.remove();
  }

  const endpoint = `http://127.0.0.1:${s3Port}`;
  async function addUser(name) {
    const credentials = { accessKeyId: name.toUpperCase(), secretAccessKey: `${name}-secret` };
    const keys = ['--access-key', credentials.accessKeyId, '--secret-key', credentials.secretAccessKey];
    await run('radosgw-admin', 'user', 'create', '--uid', name, '--display-name', name, ...keys);
    return credentials;
  }

  try {
    await run('monmaptool', '--create', '--addv', 'a', `[${monitor}]`, '--fsid', cluster, inside('monmap'));
    await run('ceph-mon', '--mkfs', '-i', 'a', '--monmap', inside('monmap'));
    start('ceph-mon', '-i', 'a', '--public-addr', monitor);
    await run('ceph', 'osd', 'new', disk);
    await run('ceph-osd', '-i', '0', '--mkfs', '--osd-uuid', disk);
    start('ceph-osd', '-i', '0');
    const credentials = await addUser('owner');
    start('radosgw', '-n', 'client.rgw');
    await vi.waitFor(() => fetch(endpoint), { timeout: 90_000, interval: 250 });
    return { endpoint, credentials, addUser, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
