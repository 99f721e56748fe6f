import { GC_FLAGS } from '../src/proxy/gc.js';
import { makeFolder } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { GZIP, rawGet } from '../test/support/client.js';
import { startRedis } from '../test/support/redis.js';
import { startServe } from '../test/support/serve.js';
import { checkPadded } from './check-padding.js';
import { drive, type Measurement } from './drive.js';
import { median, printTable, withSpread } from './figures.js';
import { startBareProxy, startNginxProxy, startStaticOrigin, type Running, type TlsFiles } from './subjects.js';
import { makeStore, type Store, type Workload } from './workloads.js';

export interface LoadOptions {
  readonly rounds: number;
  readonly seconds: number;
  /** Only the cases whose name, such as "TLS 20 KB", matches. */
  readonly only: RegExp;
}

interface Entry {
  readonly name: string;
  readonly subject: Running & { adminUrl?: string };
  readonly acceptEncoding: string;
}

const WARM_UP_SECONDS = 1;

async function startEntries(origin: string, store: Store, tls: TlsFiles, redisUrl: string): Promise<Entry[]> {
  const entries: Entry[] = [
    { name: 'bare proxy', subject: await startBareProxy(origin, tls), acceptEncoding: 'gzip' },
    {
      name: "bare, with serve's V8 flags",
      subject: await startBareProxy(origin, tls, GC_FLAGS),
      acceptEncoding: 'gzip',
    },
    { name: 'nginx', subject: await startNginxProxy(origin, tls), acceptEncoding: 'gzip' },
  ];
  const common = ['--origin', origin, '--catalog', store.catalog, '--interval', '1d'];
  if (tls) common.push('--tls-cert', tls.certFile, '--tls-key', tls.keyFile);
  const variants = {
    'per-object': [],
    'per-request': ['--mode', 'per-request'],
    'per-object, Redis': ['--redis', redisUrl, '--redis-prefix', tls ? 'tls' : 'plain'],
  };
  for (const [name, args] of Object.entries(variants)) {
    const subject = await startServe([...common, ...args]);
    // The text's compressed size is learned from traffic, and the scheme should hold it before the clock starts.
    await rawGet(`${subject.url}/20k.js`, { headers: GZIP, ca: tls && Reflect.get(tls, 'cert') });
    await subject.recompute();
    for (const acceptEncoding of ['gzip', 'identity'])
      entries.push({ name: `${name}, ${acceptEncoding}`, subject, acceptEncoding });
  }
  return entries;
}

async function measureCase(
  entries: Entry[],
  workload: Workload,
  { rounds, seconds }: LoadOptions,
): Promise<Measurement[][]> {
  const results: Measurement[][] = entries.map(() => []);
  for (let round = -1; round < rounds; round++) {
    // Each round starts one subject later, so that none always follows the same one.
    for (const turn of entries.keys()) {
      const index = (turn + round + 1) % entries.length;
      const { subject, acceptEncoding } = entries[index];
      const load = { ...workload, acceptEncoding, seconds: round < 0 ? WARM_UP_SECONDS : seconds };
      const measurement = await drive(subject, load);
      if (round < 0) continue;
      if (subject.adminUrl) await checkPadded(subject.adminUrl, load, measurement);
      results[index].push(measurement);
    }
  }
  return results;
}

function report(title: string, entries: Entry[], results: Measurement[][]): void {
  const rows = entries.map(({ name, acceptEncoding }, index) => {
    const over = (other: number): number[] =>
      results[index].map(({ perSecond }, round) => perSecond / results[other][round].perSecond);
    const middle = (field: Exclude<keyof Measurement, 'lengths'>): number =>
      median(results[index].map((result) => result[field]));
    return [
      name,
      middle('perSecond').toFixed(0),
      withSpread(over(0)),
      acceptEncoding === 'identity' ? withSpread(over(index - 1)) : '',
      middle('p99Ms').toFixed(1),
      middle('cpuMicrosEach').toFixed(0),
      middle('memoryMb').toFixed(0),
      `${(middle('driverBusy') * 100).toFixed(0)}%${middle('driverBusy') > 0.9 ? ', the bottleneck' : ''}`,
    ];
  });
  const columns = [
    'Subject',
    'Requests/s',
    'Over bare',
    'Over gzip client',
    'p99 ms',
    'CPU µs each',
    'MB',
    'autocannon CPU',
  ];
  printTable(title, columns, rows);
}

export async function runLoadBench(options: LoadOptions): Promise<void> {
  const [store, secrets] = [makeStore(), makeFolder()];
  const [origin, redis] = await Promise.all([startStaticOrigin(store.root), startRedis()]);
  try {
    for (const [transport, tls] of [
      ['plain', undefined],
      ['TLS', makeCertificate(secrets.path)],
    ] as const) {
      const workloads = store.workloads.filter(({ name }) => options.only.test(`${transport} ${name}`));
      if (workloads.length === 0) continue;
      const entries = await startEntries(origin.url, store, tls, redis.url);
      try {
        for (const workload of workloads)
          report(`${transport} ${workload.name}`, entries, await measureCase(entries, workload, options));
      } finally {
        await Promise.all([...new Set(entries.map(({ subject }) => subject))].map((subject) => subject.stop()));
      }
    }
  } finally {
    await Promise.all([origin.stop(), redis.stop()]);
    store.remove();
    secrets.remove();
  }
}
