import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { makeFolder } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { CHURN_CACHE_BYTES, startChurn } from '../test/support/churn.js';
import { startMayhem } from '../test/support/mayhem.js';
import { startServe } from '../test/support/serve.js';
import { printTable } from './figures.js';
import { memoryMb, openFiles } from './process.js';
import { twentySites } from './soak-sites.js';
import { starvingReaders } from './soak-starving.js';
import { startStaticOrigin } from './subjects.js';

const STAGES = 10;
const REQUESTS_A_STAGE = 10_000;
const SLOW_CLIENTS = 200;
const SLOW_SECONDS = 20;

async function mixedRequests(): Promise<void> {
  const mayhem = await startMayhem();
  const rows: string[][] = [];
  try {
    for (let stage = 1; stage <= STAGES; stage++) {
      const { whole, failed, aborted, wrong } = await mayhem.run(REQUESTS_A_STAGE);
      if (wrong.length > 0) throw new Error(`Wrong responses: ${wrong.slice(0, 5).join('; ')}`);
      const { pid } = mayhem.proxy;
      rows.push(
        [stage * REQUESTS_A_STAGE, whole, failed, aborted, wrong.length, memoryMb(pid).toFixed(0), openFiles(pid)].map(
          String,
        ),
      );
    }
  } finally {
    await mayhem.stop();
  }
  printTable(
    'Mixed requests with aborts and faults',
    ['Requests', 'Whole', 'Origin faults', 'Aborted', 'Wrong', 'MB', 'Open files'],
    rows,
  );
}

async function changingObjects(kind: string): Promise<void> {
  const { proxy, run, stop } = await startChurn(kind);
  const rows: string[][] = [];
  try {
    for (let stage = 1; stage <= STAGES; stage++) {
      const { wrong, stale, bare, replaced } = await run(REQUESTS_A_STAGE);
      const { version, traffic } = await proxy.status();
      const counts = [stage * REQUESTS_A_STAGE, replaced, version, traffic.cache.hits, wrong, stale, bare];
      rows.push([...counts.map(String), (traffic.cache.bytes / 1e6).toFixed(1), memoryMb(proxy.pid).toFixed(0)]);
      if (wrong + stale + bare > 0 || traffic.cache.bytes > CHURN_CACHE_BYTES) throw new Error('The soak failed');
    }
  } finally {
    await stop();
    const columns = [
      'Requests',
      'Replaced',
      'Scheme',
      'Hits',
      'Wrong',
      'Stale',
      'Bare',
      'Cache, MB',
      'All processes, MB',
    ];
    printTable(`Two workers and a cache, amid changing objects and schemes: ${kind}`, columns, rows);
  }
}

/** Each client takes what its socket holds ten times a second, which is under 1 MB/s. */
async function peakUnderSlowClients(args: string[], ca: Buffer): Promise<string[]> {
  const proxy = await startServe(args);
  const { get } = proxy.url.startsWith('https') ? https : http;
  try {
    const ask = (index: number) =>
      get(`${proxy.url}/huge.jpg`, { ca, agent: false, headers: index % 2 ? { 'accept-encoding': 'gzip' } : {} });
    const responses = await Promise.all(
      Array.from({ length: SLOW_CLIENTS }, async (_, index) => (await once(ask(index), 'response'))[0]),
    );
    let bytes = 0;
    for (const deadline = Date.now() + SLOW_SECONDS * 1000; Date.now() < deadline; await sleep(100)) {
      for (const response of responses) bytes += response.read()?.length ?? 0;
    }
    for (const response of responses) response.destroy();
    return [(bytes / 1e6).toFixed(0), memoryMb(proxy.pid, 'VmHWM').toFixed(0)];
  } finally {
    await proxy.stop();
  }
}

async function slowClients(): Promise<void> {
  const [site, secrets] = [makeFolder(), makeFolder()];
  truncateSync(site.write('huge.jpg', ''), 1e9);
  truncateSync(site.write('cover.jpg', ''), 1.05e9);
  const { cert, certFile, keyFile } = makeCertificate(secrets.path);
  const nginx = await startStaticOrigin(site.path);
  const rows: string[][] = [];
  try {
    for (const [name, origin] of [
      ['folder', site.path],
      ['HTTP', nginx.url],
    ]) {
      for (const tls of [[], ['--tls-cert', certFile, '--tls-key', keyFile]]) {
        rows.push([
          name,
          tls.length > 0 ? 'TLS' : 'plain',
          ...(await peakUnderSlowClients(['--origin', origin, ...tls], cert)),
        ]);
      }
    }
  } finally {
    await nginx.stop();
    site.remove();
    secrets.remove();
  }
  printTable(
    `${SLOW_CLIENTS} slow clients on a 1 GB object, for ${SLOW_SECONDS} s`,
    ['Origin', 'Transport', 'MB read', 'Peak MB'],
    rows,
  );
}

export async function runSoakBench(only: RegExp): Promise<void> {
  if (only.test('faults')) await mixedRequests();
  for (const kind of ['folder', 'HTTP']) if (only.test(`changes ${kind}`)) await changingObjects(kind);
  if (only.test('slow clients')) await slowClients();
  if (only.test('twenty sites')) await twentySites();
  await starvingReaders(only);
}
