import { join } from 'node:path';
import { makeFolder, PROJECT_ROOT } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { GZIP, rawGet } from '../test/support/client.js';
import { startServe } from '../test/support/serve.js';
import { checkPadded } from './check-padding.js';
import { drive, type Driver, type Measurement } from './drive.js';
import { median, printTable, withSpread } from './figures.js';
import {
  builtLastRelease,
  startFastify,
  startNginxProxy,
  startStaticOrigin,
  type Running,
  type TlsFiles,
} from './subjects.js';
import { COLD, COLD_CACHE, makeStore, type Store, type Workload } from './workloads.js';

export interface LoadOptions {
  readonly rounds: number;
  readonly seconds: number;
  /** Only the cases whose name, such as "TLS 20 KB", matches. */
  readonly only: RegExp;
  readonly subjects: RegExp;
  readonly driver: Driver;
}

export interface Entry {
  readonly name: string;
  /** `project` is the checkout whose sizeveil runs. */
  readonly start: (project?: string) => Promise<Running & { adminUrl?: string }>;
  /** The entry that it is compared with. */
  readonly rival?: string;
  readonly acceptEncoding?: string;
}

/** V8 takes this long to compile the hot code, when it has no core to itself. */
const WARM_UP_SECONDS = 6;
/** A process that has waited for its turn has stale cache entries and a shrunken heap, so it is woken first. */
const LEAD_IN_SECONDS = 1;
/** Of one core. */
const DRIVER_LIMIT = 0.9;

export const tlsFlags = (tls: TlsFiles): string[] =>
  tls ? ['--tls-cert', tls.certFile, '--tls-key', tls.keyFile] : [];

const cliOf = (project = PROJECT_ROOT): { cli: string } => ({ cli: join(project, 'dist/cli/main.js') });

/** An entry, and the same from the last release, which shows whether a change has made it slower. */
const withLastRelease = (entry: Entry): Entry[] => [
  entry,
  { name: `${entry.name} (last release)`, rival: entry.name, start: () => entry.start(builtLastRelease()) },
];

/** Two groups, since a process that waits long for its turn goes cold. */
function hotGroups(origin: string, { root, catalog }: Store, tls: TlsFiles): Entry[][] {
  const serve =
    (...args: string[]) =>
    async (project?: string) => {
      const subject = await startServe([...args, '--no-learn', '--interval', '1d', ...tlsFlags(tls)], cliOf(project));
      // The text's compressed size is learned from traffic, and the scheme should hold it before the clock starts.
      await rawGet(`${subject.url}/20k.js`, { headers: GZIP, ca: tls && Reflect.get(tls, 'cert') });
      await subject.recompute();
      return subject;
    };
  const [folder, http] = [
    ['--origin', root],
    ['--origin', origin, '--catalog', catalog],
  ];
  const keeping: Entry[] = [
    { name: 'nginx, files', start: () => startStaticOrigin(root, tls) },
    { name: 'Fastify, a ready buffer', rival: 'nginx, files', start: () => startFastify('buffer', { root }, tls) },
    ...withLastRelease({ name: 'folder', rival: 'nginx, files', start: serve(...folder) }),
    { name: 'folder, two workers', rival: 'folder', start: serve(...folder, '--workers', '2', '--cache', '64MiB') },
    { name: 'nginx, proxy_cache', start: () => startNginxProxy(origin, tls, true) },
    ...withLastRelease({
      name: 'HTTP, --cache',
      rival: 'nginx, proxy_cache',
      start: serve(...http, '--cache', '256MiB'),
    }),
  ];
  const passing: Entry[] = [
    { name: 'bare proxy', start: () => startFastify('bare', { upstream: origin }, tls) },
    { name: 'nginx, proxy', rival: 'bare proxy', start: () => startNginxProxy(origin, tls, false) },
    ...withLastRelease({ name: 'HTTP', rival: 'bare proxy', start: serve(...http) }),
    { name: 'HTTP, identity client', rival: 'bare proxy', start: serve(...http), acceptEncoding: 'identity' },
    { name: 'HTTP, per-request', rival: 'bare proxy', start: serve(...http, '--mode', 'per-request') },
    { name: 'HTTP, two workers', rival: 'HTTP', start: serve(...http, '--workers', '2') },
    ...withLastRelease({
      name: 'plugin',
      rival: 'bare proxy',
      start: (project) => startFastify('plugin', { upstream: origin, catalog, learn: false }, tls, project),
    }),
  ];
  return [keeping, passing];
}

function coldEntries({ root }: Store, tls: TlsFiles): Entry[] {
  const args = ['--origin', root, '--interval', '1d', ...tlsFlags(tls)];
  return [
    { name: 'nginx, files', start: () => startStaticOrigin(root, tls) },
    ...withLastRelease({
      name: 'folder',
      rival: 'nginx, files',
      start: (project) => startServe([...args, '--cache', COLD_CACHE], cliOf(project)),
    }),
  ];
}

function report(title: string, entries: Entry[], results: Measurement[][]): void {
  const rows = entries.map(({ name, rival }, index) => {
    const other = results[entries.findIndex((entry) => entry.name === rival)];
    const ratios = other && results[index].map(({ perSecond }, round) => perSecond / other[round].perSecond);
    const middle = (field: keyof Measurement): number => median(results[index].map((result) => result[field]));
    return [
      name,
      middle('perSecond').toFixed(0),
      ratios ? `${withSpread(ratios)} of ${rival}` : '',
      middle('p99Ms').toFixed(1),
      middle('cpuMicrosEach').toFixed(0),
      middle('memoryMb').toFixed(0),
      `${(middle('driverBusy') * 100).toFixed(0)}%${middle('driverBusy') > DRIVER_LIMIT ? ', the limit' : ''}`,
    ];
  });
  printTable(title, ['Subject', 'Requests/s', 'Ratio', 'p99 ms', 'CPU µs each', 'MB', "Driver's CPU"], rows);
}

/** The subjects take turns at each workload. */
export async function compare(
  title: string,
  entries: Entry[],
  workloads: Workload[],
  options: LoadOptions,
): Promise<void> {
  if (entries.length === 0 || workloads.length === 0) return;
  const subjects: Awaited<ReturnType<Entry['start']>>[] = [];
  try {
    for (const { start } of entries) subjects.push(await start());
    for (const workload of workloads) {
      const results: Measurement[][] = entries.map(() => []);
      for (let round = 0; round < options.rounds; round++) {
        // Each round starts one subject later, so that none always follows the same one.
        for (const turn of entries.keys()) {
          const index = (turn + round) % entries.length;
          const { acceptEncoding = 'gzip' } = entries[index];
          const load = { ...workload, acceptEncoding, seconds: options.seconds };
          const { url, adminUrl } = subjects[index];
          const isCold = round === 0 && workload === workloads[0];
          await drive(
            subjects[index],
            { ...load, seconds: isCold ? WARM_UP_SECONDS : LEAD_IN_SECONDS },
            options.driver,
          );
          const measurement = await drive(subjects[index], load, options.driver);
          if (adminUrl) await checkPadded({ url, adminUrl }, load, options.driver === 'h2load');
          results[index].push(measurement);
        }
      }
      report(`${title} ${workload.name}`, entries, results);
    }
  } finally {
    await Promise.all(subjects.map((subject) => subject.stop()));
  }
}

export async function runLoadBench(options: LoadOptions): Promise<void> {
  const [store, secrets] = [makeStore(), makeFolder()];
  const origin = await startStaticOrigin(store.root);
  const chosen = (entries: Entry[]): Entry[] => entries.filter(({ name }) => options.subjects.test(name));
  try {
    for (const [transport, tls] of [
      ['plain', undefined],
      ['TLS', makeCertificate(secrets.path)],
    ] as const) {
      const wanted = store.workloads.filter(({ name }) => options.only.test(`${transport} ${name}`));
      const hot = wanted.filter(({ name }) => name !== COLD);
      for (const group of hotGroups(origin.url, store, tls)) await compare(transport, chosen(group), hot, options);
      await compare(
        transport,
        chosen(coldEntries(store, tls)),
        wanted.filter(({ name }) => name === COLD),
        options,
      );
    }
  } finally {
    await origin.stop();
    store.remove();
    secrets.remove();
  }
}
